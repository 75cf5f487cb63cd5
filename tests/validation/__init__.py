"""Seeded random models of every family, each judged against an independent truth.

`make validate` runs it. A new family adds a module with a `draw(rng)`, and a line to `FAMILIES`.
Contributions and estimation errors are the `STUDIES` beside them.
"""
