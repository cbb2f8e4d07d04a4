"""A released path to names that live in ``restorekit.networks``."""

from restorekit.networks import NetworkWarning, example_names, read_network

__all__ = ["NetworkWarning", "example_names", "read_network"]
