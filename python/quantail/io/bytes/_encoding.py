"""The encoding of a text file."""

import codecs
import io
import re
from collections.abc import Sequence

from quantail.errors import InputError
from quantail.io.cells._synonyms import SYNONYMS, key, mentions

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
# The detector chooses among these. A table has so few letters that with more it often errs.
_COMMON = ("Windows-1252", "Windows-1251", "GB18030", "CP932")
_RARER = ("Windows-1250", "CP949", "Big5")  # taken only if they spell a name that is known
_SAMPLE_BYTES, _SAMPLE_WORDS = 2**20, 200  # detection is slow, and gains little from more
_PIECE = 2**24  # bytes decoded at once, to spare a second copy of the file


def encoding_of(name: str, data: bytes, given: str | None, expected: Sequence[str]) -> str:
    """`expected` are names that the user has asked for, and so should be in the file."""
    if stated := given or _marked(data):
        if _decodes(data, stated):
            return stated
        raise InputError(f"{name} is not {stated} text; give its --encoding, or save it as UTF-8.")
    if data.isascii() or _decodes(data, "UTF-8"):
        return "UTF-8"
    fitting = (code for code in _likeliest_first(data, expected) if _decodes(data, code))
    return next(fitting, "Latin-1")


def described(encoding: str) -> str:
    """With the name that people know its subset by."""
    return {"GB18030": "GB18030 (GBK)", "CP932": "CP932 (Shift JIS)"}.get(encoding, encoding)


def _marked(data: bytes) -> str | None:
    """By a byte-order mark, or by the zeros in wide characters."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if marked or head.count(0) <= len(head) / 4:
        return marked
    width = 32 if head.count(0) > 0.6 * len(head) else 16
    return f"UTF-{width}-{'BE' if head[:: width // 8].count(0) > len(head) * 4 / width else 'LE'}"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        io.TextIOWrapper(io.BytesIO(b""), encoding)  # refuses codecs that give no text
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(data), _PIECE):
            decoder.decode(data[start : start + _PIECE], start + _PIECE >= len(data))
    except UnicodeError:
        return False
    except (LookupError, ValueError):
        raise InputError(f"--encoding is {encoding!r}; give one such as cp1250.") from None
    return True


def _likeliest_first(data: bytes, expected: Sequence[str]) -> list[str]:
    """Ranks encodings by the known names that they spell, and then by chardet's statistics."""
    import chardet

    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    # Digits would drown the letters. None of these bytes is ever half of a character.
    cells = re.split(rb'[\t\n\r",;]+', data[start : start + _SAMPLE_BYTES])[:-1] or [data[start:]]
    sample = [cell for cell in dict.fromkeys(cells) if not cell.isascii()][:_SAMPLE_WORDS]
    letters = b" ".join(dict.fromkeys(re.sub(rb"[\d.]+", b"", cell[:200]) for cell in sample))
    guesses = chardet.detect_all(letters or b" ", ignore_threshold=True, include_encodings=_COMMON)
    ranked = [codecs.lookup(guess["encoding"] or "ascii").name for guess in guesses]
    wanted = [key(name) for name in expected if not key(name).isascii()]

    def known_names(encoding: str) -> int:
        names = re.split(r"[|\s]+", b"\n".join(sample[:40]).decode(encoding, "replace"))[:200]
        roles = [role for role in SYNONYMS if role != "remark"]
        spelt = key(b" ".join(sample).decode(encoding, "replace"))
        return sum(name in spelt for name in wanted) + sum(
            any(
                not key(word).isascii() and mentions(word, *roles)
                for word in re.findall(r"\w+", name)
            )
            for name in names
        )

    def order(encoding: str) -> tuple[int, int]:
        name = codecs.lookup(encoding).name
        return -known_names(encoding), ranked.index(name) if name in ranked else len(ranked)

    return sorted([*_COMMON, *filter(known_names, _RARER)], key=order)
