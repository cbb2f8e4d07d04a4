"""Restore a storm-damaged distribution grid by rollout. Start with ``load_case`` and ``simulate``."""

import lazy_loader

__version__ = "0.4.0"

# Each name in __init__.pyi is imported on first use, so that ``restorekit --help`` waits for no numerical
# library. A star import takes all of them but the subpackages.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("mip", "plots", "studies", "textbook")]
