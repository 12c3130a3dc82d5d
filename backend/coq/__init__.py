"""Certificates: a bound as a Coq theorem, with a proof that applies one rule to each operation."""
