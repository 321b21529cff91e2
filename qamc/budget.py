"""The shares of ε, the interval's half-width, and of γ, its chance of a miss; and limits on work.

The half-width is the sum of the errors' magnitudes, and by the union bound the chances add too. A
path circuit's sizes get their shares of ε from `qamc.sizing.allocator`. The shares here are aims:
each error is then measured or bounded, and sampling gets what is really left.
"""

ALL_BUT_SAMPLING = 0.5
"""Of ε: the most that a table's errors may take, if arithmetic could do better."""
TAILS = 0.03
"""Of ε: for the tails that the formula's ranges bound, and beyond which no sample looks."""
REFERENCE = 0.1
"""Of ε: for the error bar of a classical value that a result is reported against."""
SIMULATION = 0.15
"""Of ε: for a backend that samples the circuit's paths."""
ROTATIONS = 0.05
"""Of ε: for rounding a fault-tolerant circuit's angles."""
SAMPLING_AT_LEAST = 0.1
"""Of ε: the least that sampling is left. Past that, ε counts as out of reach."""

MEASUREMENT = 0.02
"""Of γ: for each classical measurement."""
ALL_MEASUREMENTS = 5 * MEASUREMENT
"""Of γ: a price rests on at most five of them."""
SEED_FAILURE = 4 * MEASUREMENT
"""Of γ: for the seed's bound."""
SEEDED = SEED_FAILURE + MEASUREMENT
"""Of γ: for that, and for measuring the error of fewer steps than dates."""
LOGICAL_FAILURE = 0.1
"""Of γ: for a fault-tolerant machine's own errors."""

QUICK_WORK, FULL_WORK = 1.5e8, 1.2e9
"""What one sum or one sample may take when another way may be better, and when none is. The unit
is one path through one block, of which a hundred million take about a second."""
