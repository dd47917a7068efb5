"""Appliances, step prices, and what a day's schedule costs."""
