"""Exact numbers, intervals and series. Knows nothing of programs."""
