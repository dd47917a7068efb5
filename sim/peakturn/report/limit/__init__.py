"""The limit, and finite runs against it."""
