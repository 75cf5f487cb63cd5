"""A column of millions of cells, held as a few long strings."""

from collections.abc import Iterable, Iterator

_CHUNK = 2**16  # cells
_MARK = "\0"  # between them; it is in no text table


class Packed:
    """It takes about as many bytes as the cells have letters, where a list takes 60 more each."""

    def __init__(self) -> None:
        self._chunks: list[str] = []
        self._open: list[str] = []

    def append(self, cell: str) -> None:
        self.extend([cell])

    def extend(self, cells: Iterable[str]) -> None:
        self._open += cells
        while len(self._open) >= _CHUNK:
            cells, self._open = self._open[:_CHUNK], self._open[_CHUNK:]
            if (text := _MARK.join(cells)).count(_MARK) >= _CHUNK:
                text = _MARK.join(cell.replace(_MARK, "\ufffd") for cell in cells)
            self._chunks.append(text)

    def chunks(self) -> Iterator[tuple[int, list[str]]]:
        """The place of each one's first cell, and its cells."""
        for k, text in enumerate(self._chunks):
            yield k * _CHUNK, text.split(_MARK)
        yield len(self._chunks) * _CHUNK, self._open

    def __getitem__(self, place: int) -> str:
        chunk, within = divmod(place, _CHUNK)
        return (self._chunks[chunk].split(_MARK) if chunk < len(self._chunks) else self._open)[
            within
        ]
