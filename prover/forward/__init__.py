"""Forward error analysis with symbolic magnitudes: it needs no ranges, and allows cancellation."""
