"""One- and two-qubit gates for each kind of block, from plain arrays."""
