"""Compiling for a fault-tolerant machine, where Clifford gates are cheap and T gates are not."""
