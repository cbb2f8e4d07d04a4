"""Who gets power in one period: zones and islands, LinDistFlow, the AC check."""
