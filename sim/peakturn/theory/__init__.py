"""The infinite population and the exact chain, which integrate the rules."""
