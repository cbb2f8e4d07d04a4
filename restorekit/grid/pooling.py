"""These names have moved to ``restorekit.grid.islands``."""

from restorekit.grid.islands import IslandPhysics, lost_value, pool, served_shares

__all__ = ["IslandPhysics", "lost_value", "pool", "served_shares"]
