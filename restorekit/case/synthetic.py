"""A released path to a name that lives in ``restorekit.networks``."""

from restorekit.networks.synthetic import synthetic_feeder

__all__ = ["synthetic_feeder"]
