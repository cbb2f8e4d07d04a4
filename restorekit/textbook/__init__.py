"""The paper's three models in plain Python, one file each: ``rollout``, ``distflow`` and ``mip``.

They are written to be read. The rest of the package is faster and does more, and is tested against them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["distflow", "mip", "rollout"])
