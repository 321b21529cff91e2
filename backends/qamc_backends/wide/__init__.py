"""Simulators for Grover circuits too wide for a state vector, whose oracle is arithmetic.

A circuit goes through four steps. `structure` checks that it is an oracle and that oracle's own
Grover steps. `flow` turns the oracle's preparation into a classical program. `summing` or `sampled`
finds the law of that program's result. `base` then takes θ from it, and gives the outcomes. For
phase estimation, `counting`, `scaled` and `spectrum` help with the last.
"""
