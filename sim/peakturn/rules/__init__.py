"""Imitation and adoption, each stated once as rates."""
