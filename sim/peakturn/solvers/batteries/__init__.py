"""Plans for stored energy: a store's exact best plan, and homes and groups built on that."""
