"""Job files: a model, its measures and its method in TOML. And repeating a stored result."""

from quantail.jobs._front import run_job

__all__ = ["run_job"]
