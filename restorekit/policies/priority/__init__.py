"""The base policy, which follows a priority index."""
