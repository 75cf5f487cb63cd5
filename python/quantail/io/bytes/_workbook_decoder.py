"""A program that turns a workbook on its standard input into text. It imports nothing of quantail.

It writes marshalled pairs of a sheet's name and a chunk of rows, which is a marshalled list of
columns. Before a sheet's chunks comes a dict of its cells in percent format, if those can be seen.
"""

import io
import marshal
import posixpath
import re
import sys
from typing import Any, BinaryIO

TOO_LARGE = 3  # an exit status
_CHUNK = 2**16  # cells
_PERCENT_FORMATS = {"9", "10"}  # the built-in 0% and 0.00%
_ERROR = re.compile(rb"v>(#[A-Z/0]+[!?]?)<")
_LONGEST_FORMULA = 2**14  # bytes, which may stand before a cell's value


def decode(data: bytes, out: BinaryIO, most_bytes: int) -> tuple[int, str]:
    """The exit status, and the cause of a failure."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        marks = _Marks(data)
        for sheet in book.sheets_metadata:
            if sheet.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            if (in_percent := marks.apply(sheet.name, rows)) is not None:
                out.write(marshal.dumps((sheet.name, in_percent)))
            step = max(_CHUNK // len(rows[0]), 1) if rows and rows[0] else 1
            for start in range(0, len(rows), step):
                columns = zip(*rows[start : start + step], strict=True)
                chunk = marshal.dumps([list(map(_text, column)) for column in columns])
                if (most_bytes := most_bytes - len(chunk)) < 0:
                    return TOO_LARGE, ""
                out.write(marshal.dumps((sheet.name, chunk)))
    except MemoryError:
        return TOO_LARGE, ""
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        return 1, " ".join(str(error).split()) or "it is damaged"
    return 0, ""


class _Marks:
    """What calamine does not show of an xlsx file: its error cells, and its percent formats."""

    def __init__(self, data: bytes) -> None:
        import zipfile
        from xml.etree.ElementTree import Element, fromstring

        self._sheets: dict[str, str] = {}
        if not data.startswith(b"PK"):
            return
        self._archive = archive = zipfile.ZipFile(io.BytesIO(data))

        def elements(member: str, path: str) -> list[Element]:
            present = f"xl/{member}" in archive.namelist()
            return fromstring(archive.read(f"xl/{member}")).findall(path) if present else []

        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:]
            for link in elements("_rels/workbook.xml.rels", "*")
        }
        for sheet in elements("workbook.xml", "{*}sheets/*"):
            link = next((x for name, x in sheet.attrib.items() if name.endswith("}id")), None)
            if targets.get(link) in archive.namelist():
                self._sheets[sheet.get("name", "")] = targets[link]
        # A sign in quotation marks or after a backslash is only shown, and scales nothing.
        formats = _PERCENT_FORMATS | {
            own.get("numFmtId", "")
            for own in elements("styles.xml", "{*}numFmts/*")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", own.get("formatCode", ""))
        }
        styles = elements("styles.xml", "{*}cellXfs/*")
        self._styles = {b"%d" % k for k, own in enumerate(styles) if own.get("numFmtId") in formats}

    def apply(self, sheet: str, rows: list[list[Any]]) -> dict[int, list[int]] | None:
        """Writes the errors into `rows`. Returns each column's lines that are in percent."""
        if sheet not in self._sheets:
            return None
        xml, in_percent = self._archive.read(self._sheets[sheet]), dict[int, list[int]]()
        if not self._styles and b't="e"' not in xml:
            return in_percent
        styles = b"".join(b'|s="%s"' % style for style in self._styles)
        marked = rb'<(?:\w+:)?c (?=[^>]*?\b(?:t="e"%s))([^>]*)>' % styles
        for cell in re.finditer(marked, xml):
            if not (place := re.search(rb'\br="([A-Z]+)(\d+)"', cell[1])):
                return None
            column = sum((c - 64) * 26**k for k, c in enumerate(reversed(place[1]))) - 1
            if b't="e"' not in cell[1]:
                in_percent.setdefault(column, []).append(int(place[2]))
            elif 0 < int(place[2]) <= len(rows) and column < len(rows[0]):
                error = _ERROR.search(xml, cell.end(), cell.end() + _LONGEST_FORMULA)
                rows[int(place[2]) - 1][column] = error[1].decode() if error else "#N/A"
        return in_percent


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if type(cell) is float else str(cell)


def _main(library_folder: str, memory: str, most_bytes: str) -> int:
    sys.path.append(library_folder)
    if sys.platform == "linux":  # other systems lack this limit or ignore it
        import resource

        current_limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        least = (
            int(memory)
            if current_limit == resource.RLIM_INFINITY
            else min(int(memory), current_limit)
        )
        resource.setrlimit(resource.RLIMIT_AS, (least, least))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    status, cause = decode(sys.stdin.buffer.read(), sys.stdout.buffer, int(most_bytes))
    sys.stderr.buffer.write(cause.encode(errors="replace"))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
