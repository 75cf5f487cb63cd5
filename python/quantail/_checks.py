"""Conversions of arguments that fail with a message naming the argument."""

import math
import numbers
import os
import reprlib
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from quantail.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
_NUMBER = (int, float, np.integer, np.floating)
_FLAG = (bool, np.bool_)


def show(value: object) -> str:
    """A short form of any value, for a message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def number(name: str, value: Any, *, finite: bool = True) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} is {show(value)}; give a number.")
    result = float(value)
    if math.isnan(result) or (finite and math.isinf(result)):
        raise InputError(f"{name} is {result}; give a {'finite ' * finite}number.")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} is {result:g}; give a number above 0.")
    return result


def not_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if result < 0:
        raise InputError(f"{name} is {result:g}; give a number that is 0 or more.")
    return result


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, _FLAG):
        raise InputError(f"{name} is {show(value)}; give True or False.")
    return bool(value)


def path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {show(value)}; give the path of a file.")
    return Path(value)


def day(name: str, value: Any) -> date:
    if isinstance(value, str):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if not isinstance(value, date):
        raise InputError(f"{name} is {show(value)}; give a date, such as '2027-03-22'.")
    return value.date() if isinstance(value, datetime) else value


def one_of(name: str, value: Any, *choices: str) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices[:-1]))
        raise InputError(f"{name} is {show(value)}; give {listed} or {choices[-1]!r}.")
    return value


def whole(name: str, value: Any, least: int, most: int) -> int:
    """An integer in a range. A float such as 1e6 counts as one."""
    if (
        isinstance(value, bool)
        or not isinstance(value, _NUMBER)
        or not least <= value <= most
        or value != int(value)
    ):
        raise InputError(f"{name} is {show(value)}; give a whole number from {least} to {most:,}.")
    return int(value)


def floats(name: str, values: Any) -> Floats:
    """A contiguous array of doubles, which is `values` itself when it already is one."""
    if hasattr(values, "filled") and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; remove them first.")
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            array = np.asarray(array, np.float64, order="C")
            return array if array.flags.aligned else array.copy()
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {show(values)}; give an array of real numbers.")


def finite_floats(name: str, values: Any) -> Floats:
    array = floats(name, values)
    if not np.isfinite(array).all():
        place = tuple(int(k) for k in np.argwhere(~np.isfinite(array))[0])
        entry = f"{name}{list(place)}" if place else name
        value = "NaN" if np.isnan(array[place]) else array[place]
        raise InputError(f"{entry} is {value}; every entry must be a finite number.")
    return array


def read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def replicates(name: str, value: Any) -> int:
    """A bootstrap's size. Fewer than 20 replicates cannot show a 95% interval."""
    return whole(name, value, 20, 10**6)
