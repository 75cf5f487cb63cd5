"""The least that makes a workbook in each format that openpyxl cannot write.

Rows are lists of text and numbers. Equal texts share one string, where the format allows that.
"""

import io
import struct
import zipfile
from xml.sax.saxutils import escape


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def _strings(rows):
    texts = dict.fromkeys(cell for row in rows for cell in row if isinstance(cell, str))
    return {text: k for k, text in enumerate(texts)}


def _cells(rows):
    return ((i, j, cell) for i, row in enumerate(rows) for j, cell in enumerate(row))


def as_xls(rows):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, j, cell in _cells(rows):
        sheet.write(i, j, cell)
    book.save(data := io.BytesIO())
    return data.getvalue()


def as_ods(rows, repeats=1):
    """With `repeats`, the last row stands that many times."""

    def cell(x):
        if isinstance(x, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(x)}</text:p></table:table-cell>'  # noqa: E501
        return f'<table:table-cell office:value-type="float" office:value="{x}"/>'

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats if k == len(rows) else 1}">'
        f"{''.join(map(cell, row))}</table:table-row>"
        for k, row in enumerate(rows, 1)
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def _record(kind, content=b""):
    """Its type and its size take seven bits a byte."""

    def packed(number):
        return (
            bytes([number]) if number < 128 else bytes([number % 128 + 128]) + packed(number >> 7)
        )

    return packed(kind) + packed(len(content)) + content


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def as_xlsb(rows):
    strings, cells = _strings(rows), []
    for i, j, cell in _cells(rows):
        cells += [_record(0, struct.pack("<I21x", i))] * (j == 0)
        if isinstance(cell, str):
            cells.append(_record(7, struct.pack("<III", j, 0, strings[cell])))
        else:
            cells.append(_record(5, struct.pack("<IId", j, 0, cell)))
    extent = struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1)
    sheet = [_record(129), _record(148, extent), _record(145), *cells, _record(146), _record(130)]
    bundle = _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("Data"))
    shared = [_record(19, b"\0" + _wide(text)) for text in strings]
    relation = (
        '<Relationships><Relationship Id="rId1" Type="http://schemas.openxmlformats.org/'
        'officeDocument/2006/relationships/{}" Target="{}"/></Relationships>'
    )
    return zipped(
        {
            "_rels/.rels": relation.format("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": relation.format("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": b"".join(
                [_record(131), _record(143), bundle, _record(144), _record(157), _record(132)]
            ),
            "xl/sharedStrings.bin": _record(159, struct.pack("<II", *[len(strings)] * 2))
            + b"".join(shared),
            "xl/worksheets/sheet1.bin": b"".join(sheet),
        }
    )
