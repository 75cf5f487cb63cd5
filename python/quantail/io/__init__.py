"""Reading files as people save them, and writing them whole.

1. Bytes, within the limits: _source
2. Rows of text: _containers, _text, _rows, _sheets
3. The tables among them, and the one that is wanted: _layout, _tables
4. Its columns, as numbers and dates: _columns, _select, _numbers, _dates, _shapes
5. A series (_tracks, _series) or holdings (_holdings)
"""
