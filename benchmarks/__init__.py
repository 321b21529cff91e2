"""Long measurements. `make benchmarks` runs them all and rewrites the tables in docs/benchmarks."""
