"""Search over whole routes."""
