"""Compiling with Cirq, Qiskit or tket, running a user's passes, and checking what they return."""
