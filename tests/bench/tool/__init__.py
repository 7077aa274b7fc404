"""The benchmark tool: what tests/bench/run is made of."""
