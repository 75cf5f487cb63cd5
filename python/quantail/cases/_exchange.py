"""One step of a run whose scenarios an outside engine values."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from quantail.errors import QuantailWarning


class Exchange(NamedTuple):
    asking: bool  # the next round's scenarios are to be written; otherwise its losses are read
    path: Path


class RoundEnded(Exception):
    """The run has done its step, and waits. The message says what the step was."""

    def __init__(self, step: str, warnings: Sequence[QuantailWarning]) -> None:
        super().__init__(step)
        self.warnings = warnings
