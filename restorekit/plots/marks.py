"""These names have moved to ``style``."""

from restorekit.plots.style import at, marks, segments  # noqa: F401
