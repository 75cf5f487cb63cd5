"""Each folder holds one family of models, with their methods, job tables, readers and command."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

REGISTERED = [
    "samples",
    "series",
    "portfolios",
    "credit",
    "insurance",
    "diffusions",
    "black_box",
]


def declared(module: str, name: str) -> list[Any]:
    """Returns what each family declares under this name, if it has such a module and name."""
    paths = filter(find_spec, (f"{__name__}.{family}.{module}" for family in REGISTERED))
    return [
        getattr(family_module, name)
        for family_module in map(import_module, paths)
        if hasattr(family_module, name)
    ]


def job_types() -> dict[str, Any]:
    """Returns each type of model in a job file, with its `ModelTable` or else its class."""
    return {name: table for types in declared("_jobs", "TYPES") for name, table in types.items()}
