"""Who gains and who loses on scheduling days."""
