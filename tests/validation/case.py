"""A random model with its truth, and the draws that the families share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Guise:
    """How a model is written: its loss times `scale`, plus `shift`.

    With `shuffled`, its factors come in another order, and with a zero position beside them.
    """

    scale: float = 1.0
    shift: float = 0.0
    shuffled: bool = False


@dataclass(frozen=True)
class Case:
    text: str
    build: Callable  # from a Guise to the model
    truth: object  # of the loss in the plain guise; see truths.py
    methods: tuple[str, ...] = ("auto",)
    shifts: bool = True
    deepest: float = 1e-6  # tail
    tail_index: float = math.inf
    n: int = 10_000
    rounds: tuple[int | None, ...] = (None,)  # each limit gets a run, and a row of the table
    rounding: float = 0.0  # relative, if the model states that it rounds its losses
    noise: float = 0.0  # absolute, by which writing the model in doubles has moved its losses


@dataclass(frozen=True)
class Trial:
    """Figures with their errors and truths: each a number, or an array with one for each part."""

    text: str
    values: object
    stderr: object
    ci: tuple
    truths: object
    warnings: tuple
    rounding: float = 0.0


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def rotation(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)))[0]
