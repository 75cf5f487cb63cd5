"""Reading files as people save them, and writing them whole.

1. Bytes, within the limits: _source
2. Rows of text: _containers, _encoding, _text, _rows, _packed, _workbooks, _parquet, _frames
3. The tables among them, and the one that is wanted: _layout, _header, _tables
4. What each column is for: _synonyms, _columns, _calendars, _keys, _unused
5. Cells as numbers and dates: _cells, _numbers, _dates, _day_numbers, _times, _shapes
6. A series (_select, _row_weights, _gains, _suspicions, _series)
7. Or holdings: _weights, _covariance, and _fields for the families' own files
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
