"""Choosing a problem's sizes from its budget of error, and saying how well that error is known.

No price chooses a size. An error is bounded from the formula, or measured as a difference between
two sizes on the same paths, or past that extrapolated by its order. A classical price only checks.
"""
