"""Formulas that run on NumPy arrays, and on fixed-point registers too.

A model or contract is written once, in ordinary NumPy. Given arrays, it computes in floating point.
Given the `Value`s of a `Tracer`, it writes an integer `Program`, from which a circuit is made.
"""
