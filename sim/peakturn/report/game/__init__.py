"""The game itself: its costs and rest points."""
