"""A program that turns a workbook on its standard input into text. It imports nothing of quantail.

It writes marshalled pairs of a sheet's name and a chunk of rows, which is a marshalled list of
columns.
"""

import io
import marshal
import sys
from typing import BinaryIO

TOO_LARGE = 3  # an exit status
_CHUNK = 2**16  # cells


def decode(data: bytes, out: BinaryIO, most_bytes: int) -> tuple[int, str]:
    """The exit status, and the cause of a failure."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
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


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if type(cell) is float else str(cell)


def _main(library_folder: str, memory: str, most_bytes: str) -> int:
    sys.path.append(library_folder)
    if sys.platform == "linux":  # other systems lack this limit or ignore it
        import resource

        own = resource.getrlimit(resource.RLIMIT_AS)[0]
        least = int(memory) if own == resource.RLIM_INFINITY else min(int(memory), own)
        resource.setrlimit(resource.RLIMIT_AS, (least, least))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    status, cause = decode(sys.stdin.buffer.read(), sys.stdout.buffer, int(most_bytes))
    sys.stderr.buffer.write(cause.encode(errors="replace"))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
