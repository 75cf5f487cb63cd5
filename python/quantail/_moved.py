"""Finds the classes that pickles of earlier releases name in modules that have since moved."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The start of an old module's name, and where its classes are now. The first match counts.
_MOVES = {
    "_checkpoint": "engine._checkpoint",
    "_result": "engine",
    "analysis._results": "engine",
    "factors._laws": "factors",
    **{
        f"families.insurance._{module}": f"families.insurance.{room}._{module}"
        for room, modules in {
            "compound": ["frequency"],
            "claims": ["aggregate", "conditional", "mixtures"],
            "events": ["events", "years"],
            "treaties": ["layer", "treaty"],
            "lines": ["line_set", "total"],
        }.items()
        for module in modules
    },
    "families.portfolios._expiries": "families.portfolios.positions._expiries",
    "families.portfolios._greeks": "families.portfolios.instruments._greeks",
    "families.portfolios._positions": "families.portfolios.positions._table",
    "families.portfolios._sensitivities": "families.portfolios.sensitivities._model",
    "io._series": "io",
    "methods._": "methods",
    "models._scipy_laws": "families.insurance.compound._frequency",
    "models._": "models",
    "report._document": "report",
}


class _Finder:
    """The last finder in `sys.meta_path`, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        moves = (new for old, new in _MOVES.items() if name.startswith(f"quantail.{old}"))
        loader: Any = self
        return next((ModuleSpec(name, loader, origin=f"quantail.{new}") for new in moves), None)

    def create_module(self, _: ModuleSpec) -> None: ...

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(module.__spec__.origin)  # type: ignore[union-attr, arg-type]
        vars(module).update(__getattr__=home.__getattribute__, __path__=[])


sys.meta_path.append(_Finder())
