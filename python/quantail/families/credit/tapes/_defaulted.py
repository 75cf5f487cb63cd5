"""Loans that a tape marks as in default already, while their pd says otherwise."""

import re
from typing import Any

import numpy as np

from quantail.io import Option, Records, warn_of_data, words

_FLAG = re.compile(r"((is|in) )?(default(ed)?|npl|npe|non ?performing|impaired)( (flag|ind\w*))?")
_RAISED = {"1", "1 0", "y", "yes", "true"}
_STATUS = re.compile(r"stage ?3|(in )?default(ed)?|npl|npe|non ?performing|(credit )?impaired")
_FEW_LABELS = 12  # of a flag, a stage or a status


def warn_of_defaulted(records: Records, pds: Any) -> None:
    for column in records.unread:
        if column in records.uses or len(set(column.sample)) > _FEW_LABELS:
            continue
        name = words(column.name)
        marks = _RAISED if _FLAG.fullmatch(name) else {"3"} if name.endswith("stage") else set()
        labels = [
            label
            for label in column.labels[: 2 * _FEW_LABELS]
            if words(label) in marks or _STATUS.fullmatch(words(label))
        ]
        if not labels:
            continue
        marked = column.each(labels.__contains__, bool)[records.rows]
        records.uses[column] = "marks the loans that are in default"
        if count := np.count_nonzero(marked & (np.asarray(pds) < 1)):
            warn_of_data(
                [
                    f"Column {column.name!r} of {records.name} marks {count:,} of the loans as in "
                    "default, but they count with their own pd, which is under 1. Set that to 1, "
                    f"leave them out with {Option('exclude', labels[0], column.name)}, or confirm "
                    f"with {Option('ignore', column.name)}."
                ]
            )
