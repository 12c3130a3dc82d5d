"""A project on disk: its source files, its settings and the cache."""
