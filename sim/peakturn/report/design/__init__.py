"""``design`` in games with strategies."""
