"""A draft as the bytes of a text file or a workbook."""

import csv
import io

from disguises.changes import Percent

_MONEY = ("exposure", "value", "price", "mean", "loss", "delta")


def _lines(draft, rows):
    """Returns rows of (field, cell)."""
    header = [("", title) for title in draft.header.values()]
    lines = [*draft.above, header]
    lines += [[draft.units.get(name, "") for name in draft.header]] * bool(draft.units)
    for row in rows:
        if row == ["header"]:
            lines += lines[len(draft.above) : len(draft.above) + 1 + bool(draft.units)]
        else:
            lines.append(
                [(name, row.get(name, "")) for name in draft.header]
                if isinstance(row, dict)
                else row
            )
    return [
        [cell if isinstance(cell, tuple) else ("", cell) for cell in line]
        for line in lines + draft.below
    ]


def _text(name, cell, style):
    if isinstance(cell, str) or not isinstance(cell, int | float):
        return str(cell)
    if isinstance(cell, Percent):
        text = f"{100 * cell:.6g}%"
    elif name in _MONEY and style != "plain":
        text = f"{abs(cell):,.2f}"
        text = f"${text}" if style == "dollars" else text
        text = text if cell >= 0 else f"({text})" if style == "dollars" else f"-{text}"
    else:
        text = f"{cell:.12g}"
    return text.translate(str.maketrans(",.", ".,")) if style == "german" else text


def as_text(rng, draft):
    in_dollars = "currency" not in draft.header and "(" not in "".join(draft.header.values())
    style = rng.choice(["plain", "plain", "grouped", "german", *["dollars"] * in_dollars])
    separator = ";" if style == "german" else rng.choice(",,,;\t|")
    lines = [[_text(*cell, style) for cell in line] for line in _lines(draft, draft.rows)]
    if rng.random() < 0.4:  # as a spreadsheet saves it
        lines = [line + [""] * (max(map(len, lines)) - len(line)) for line in lines]
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
    text = io.StringIO()
    csv.writer(
        text, delimiter=separator, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(lines)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


def as_workbook(draft):
    import openpyxl

    book, half = openpyxl.Workbook(), len(draft.rows) // 2
    for rows in [draft.rows[:half], draft.rows[half:]] if draft.sheets else [draft.rows]:
        sheet = book.create_sheet()
        for k, line in enumerate(_lines(draft, rows), 1):
            for place, (_, cell) in enumerate(line, 1):
                own = sheet.cell(
                    k,
                    place,
                    None if cell == "" else float(cell) if isinstance(cell, Percent) else cell,
                )
                own.number_format = "0.00%" if isinstance(cell, Percent) else own.number_format
    book.remove(book.worksheets[0])
    book.save(data := io.BytesIO())
    return data.getvalue()


def written(rng, draft):
    return as_workbook(draft) if draft.sheets or rng.random() < 0.05 else as_text(rng, draft)
