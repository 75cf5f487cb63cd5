"""Each folder holds one family of models, with their methods, job tables and file readers."""

from importlib import import_module
from typing import Any

REGISTERED = [
    "samples",
    "portfolios",
    "insurance",
    "credit",
    "diffusions",
    "black_box",
]


def job_types() -> dict[str, Any]:
    """For each type of model in a job file, its `ModelTable`, or its class if that needs none."""
    modules = (import_module(f"{__name__}.{family}._jobs") for family in REGISTERED)
    return {name: table for module in modules for name, table in module.TYPES.items()}
