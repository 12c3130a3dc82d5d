"""From a function to its results."""
