"""Bounds for loops over arrays of any length, by rules that hold for every trip count."""
