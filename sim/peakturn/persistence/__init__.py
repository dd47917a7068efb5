"""The files that peakturn writes and reads back."""
