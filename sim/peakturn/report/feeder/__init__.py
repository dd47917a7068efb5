"""Transformers and cables, in a run and in ``hosting``."""
