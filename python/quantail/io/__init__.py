"""Reading files as people save them, and writing them whole.

Each room uses only those above it.

- cells: text as numbers, dates, names, units and currencies
- bytes: a file as grids of text, within the limits; and writing files
- tables: the one reader of records, by a schema that each family declares; weights and matrices
- series: prices, returns and losses, with their calendars

Every reader gives an account of its file (_account), and a refusal has its remedy (_remedies).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
