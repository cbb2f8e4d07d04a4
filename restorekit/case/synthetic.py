"""An import path from an earlier release. The code is now in ``restorekit.networks``."""

from restorekit.networks.synthetic import synthetic_feeder

__all__ = ["synthetic_feeder"]
