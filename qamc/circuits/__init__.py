"""A `Problem` as Cirq circuits."""
