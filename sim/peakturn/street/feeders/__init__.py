"""Each group's transformer and cables: rating, ageing and power flow."""
