"""Turn a network into a storm case."""
