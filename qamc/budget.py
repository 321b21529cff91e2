"""How ε, the interval's half-width, and γ, its chance of missing, are shared out.

The half-width is the sum of the errors' magnitudes, and by the union bound the chances add too. The
shares of ε are aims: each error is then measured or bounded, and sampling gets what is really left.
"""

ALL_BUT_SAMPLING = 0.5
"""Of ε: for the grid, the time step, clipping and the reference together."""
REFERENCE = 0.1
"""Of ε: for the error bar of the classical price that a circuit is measured against."""
CLIPPING = 0.05
"""Of ε: for cutting the payoff's far tails, whose range would cost oracle calls."""
SIMULATION = 0.12
"""Of ε: for a backend that samples the circuit's paths."""
ROTATIONS = 0.05
"""Of ε: for rounding a fault-tolerant circuit's angles."""
SAMPLING_AT_LEAST = 0.1
"""Of ε: the least that sampling is left. Past that, ε counts as out of reach."""

MEASUREMENT = 0.025
"""Of γ: for each classical measurement."""
ALL_MEASUREMENTS = 4 * MEASUREMENT
"""Of γ: a price rests on at most four of them."""
LOGICAL_FAILURE = 0.1
"""Of γ: for a fault-tolerant machine's own errors."""
