"""A column of millions of cells, held as a few long strings."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping

CHUNK = 2**16  # cells
_END = "\0"  # follows each cell; it is in no text table


def cells_of(text: str) -> list[str]:
    return text.split(_END)[:-1]


class Packed:
    """A column in about as many bytes as its cells have letters. A list takes 60 more a cell."""

    def __init__(self, text: str = "", count: int = 0) -> None:
        self._texts, self._ends = ([text], [count]) if count else ([], [])
        self._open: list[str] = []

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Packed":
        packed = cls()
        packed.extend(cells)
        return packed

    def append(self, cell: str) -> None:
        self.extend([cell])

    def extend(self, cells: Iterable[str]) -> None:
        self._open += cells
        if len(self._open) >= CHUNK:
            self.add_text("", 0)

    def add_text(self, text: str, count: int) -> None:
        """`count` cells that are packed already."""
        cells, self._open = self._open, []
        if (joined := _END.join([*cells, ""])).count(_END) > len(cells):
            joined = _END.join(cell.replace(_END, "\ufffd") for cell in [*cells, ""])
        self._texts.append(joined + text)
        self._ends.append((self._ends or [0])[-1] + len(cells) + count)

    def texts(self) -> list[str]:
        if self._open or not self._texts:
            self.add_text("", 0)
        return self._texts

    def letters(self) -> str:
        """Returns the cells' text without its digits and marks, which is quick to search."""
        encoded = (text.encode(errors="replace") for text in self.texts())
        return b"".join(chunk.translate(None, b"0123456789.,+-\0") for chunk in encoded).decode()

    def chunks(self) -> "Iterator[tuple[int, Packed]]":
        """Each with the place of its first cell. All but the last have CHUNK cells or more."""
        texts, start, first = self.texts(), 0, 0
        for k, end in enumerate(self._ends, 1):
            if end - start >= CHUNK or k == len(texts):
                yield start, Packed("".join(texts[first:k]), end - start)
                start, first = end, k

    def __len__(self) -> int:
        return (self._ends or [0])[-1] + len(self._open)

    def to_list(self) -> list[str]:
        cells: list[str] = []
        for text in self.texts():
            cells += cells_of(text)
        return cells

    def __getitem__(self, place: int) -> str:
        texts = self.texts()
        chunk = bisect_right(self._ends, place)
        return cells_of(texts[chunk])[place - self._ends[chunk]]


class Lists(Mapping[int, list[str]]):
    """Columns as lists, each made when it is first needed."""

    def __init__(self, columns: dict[int, Packed]) -> None:
        self._columns = columns
        self._lists: dict[int, list[str]] = {}

    def __getitem__(self, place: int) -> list[str]:
        if place not in self._lists:
            self._lists[place] = self._columns[place].to_list()
        return self._lists[place]

    def __contains__(self, place: object) -> bool:
        return place in self._columns

    def __iter__(self) -> Iterator[int]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)
