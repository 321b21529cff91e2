"""A book of trades: reading it from a table, and netting it."""
