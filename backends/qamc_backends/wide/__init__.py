"""Simulators for Grover circuits too wide for a state vector, whose oracle is arithmetic."""
