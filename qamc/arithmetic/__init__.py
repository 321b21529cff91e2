"""Formulas that run on NumPy arrays, and on fixed-point registers too.

A model or contract is written once, in ordinary NumPy. Given arrays, it computes in floating point.
Given the `Value`s of a `Tracer`, it writes an integer `Program`, from which a circuit is made.

Take a barrier's test, 100 · exp(σz₁ + μ) · exp(σz₂ + μ) >= 120. Each exponential is a `Value` on
one noise register, and costs nothing yet. Their product meets two registers, so `products` adds
their logarithms, by one `Sum` that `sums` scales and `registers` sizes. `conditions` then finds the
integer at which the test flips, and writes one `AtLeast`. No exponential is ever computed.

Sizes come from pilot paths: 1,024 random paths that are run through each node as it is written.
"""
