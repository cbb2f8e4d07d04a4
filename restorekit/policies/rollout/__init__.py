"""Rollout, the paper's method."""
