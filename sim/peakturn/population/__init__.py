"""What games and streets share: households, their rules, devices, adoption and networks."""
