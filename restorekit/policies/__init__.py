"""One file a policy. A policy is any function from an ``Observation`` to an ``Action``."""
