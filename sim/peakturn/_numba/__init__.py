"""Compiling and caching. Every use of Numba's private parts is here, which caps its version."""
