"""What is known of a loan tape from elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from quantail.families.credit._transitions import Transitions
from quantail.families.credit.tapes._default_history import (
    DefaultHistory,
)
from quantail.families.credit.tapes._values import (
    Curves,
)


@dataclass(frozen=True, kw_only=True)
class Context:
    """What is known beside the tape and the model's own arguments."""

    ratings: Any = None
    transitions: Transitions | None = None
    curves: Curves | None = None
    default_history: DefaultHistory | None = None
    fx: Mapping[str, float] | None = None
    base: str | None = None
    date: Any = None
    shorts: bool = False

    @property
    def sources_of_pds(self) -> list[str]:
        return [
            name
            for name in ("ratings", "transitions", "default_history")
            if getattr(self, name) is not None
        ]
