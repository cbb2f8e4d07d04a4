"""The compiled twin of the plain rollout loop, and the route search, on plain arrays."""
