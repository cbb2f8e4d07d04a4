"""Advice during a real storm: from a log of what has happened to the orders to give now."""
