"""Bounds for a function of one variable against a true function, on pieces of its input."""
