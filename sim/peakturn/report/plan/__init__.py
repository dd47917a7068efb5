"""Which transformers are due when, what that costs, and whose bills change."""
