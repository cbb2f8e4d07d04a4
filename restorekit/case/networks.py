"""An import path from an earlier release. The code is now in ``restorekit.networks``."""

from restorekit.networks import NetworkWarning, example_names, read_network

__all__ = ["NetworkWarning", "example_names", "read_network"]
