"""Long measurements. `make benchmarks` runs them all and rewrites docs/benchmarks.md."""
