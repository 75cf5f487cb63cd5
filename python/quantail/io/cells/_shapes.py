"""A long column has few distinct cells or shapes. Work that is done on those alone is quick."""

import re

import numpy as np
from numpy.typing import NDArray

_ONES = bytes.maketrans(b"23456789", b"11111111")
_ZEROS = bytes.maketrans(b"123456789", b"000000000")


def factorise(cells: list[str]) -> tuple[NDArray[np.intp], list[str]]:
    """Each cell's place among the distinct ones, and those."""
    places = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
    if len(places) == 1:
        return np.zeros(len(cells), np.intp), list(places)
    return np.fromiter(map(places.__getitem__, cells), np.intp, len(cells)), list(places)


def shapes(text: str, *, zeros: bool = False) -> list[str]:
    """Each line with its digits made alike. With `zeros`, 0 stays apart from the others."""
    data = text.encode(errors="surrogatepass").translate(_ONES if zeros else _ZEROS)
    return data.decode(errors="surrogatepass").split("\n")


class Lines:
    """Searches lines for patterns that treat the digits 1 to 9 alike."""

    def __init__(self, text: str) -> None:
        self._shapes = shapes(text, zeros=True)
        self._distinct = "\n".join(dict.fromkeys(self._shapes))

    def first(self, pattern: str) -> int | None:
        """The first line with a match."""
        if not (match := re.search(pattern, self._distinct, re.MULTILINE)):
            return None
        shape = self._distinct.split("\n")[self._distinct.count("\n", 0, match.start())]
        return self._shapes.index(shape)


def outline(label: str) -> str:
    """Returns a label's form, with each run of capitals, small letters or digits as one letter."""
    capitals = re.sub(r"[A-Z]+", "A", re.sub(r"\d+", "0", label.strip()[:100]))
    return re.sub(r"[^\W\dA_]+", "a", capitals)
