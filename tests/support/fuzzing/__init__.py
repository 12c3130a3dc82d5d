"""Holds every statement of a report against the code as gcc or CPython runs it.

Only `judge` and `verdicts` touch fpbound, and only through its public interface.
"""
