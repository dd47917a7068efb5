"""Starts for loads that run in one block: cheapest, by best replies, or by annealing."""
