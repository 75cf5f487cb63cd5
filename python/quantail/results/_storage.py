"""A document in JSON's own types, and reading a stored one."""

import json
import math
from collections.abc import Mapping
from typing import Any

from quantail.errors import InputError
from quantail.io import read_bytes
from quantail.results._document import RESULT_SCHEMA

_NEEDED = ("version", "command", "inputs", "settings", "results", "warnings")
_PLAIN = (str, int, bool, type(None))


def to_plain(item: Any) -> Any:
    """JSON's own types. It has no token for a number that is not finite, so each becomes null."""
    if type(item) in _PLAIN or (type(item) is float and math.isfinite(item)):  # as nearly all are
        return item
    if isinstance(item, Mapping):
        return {str(key): to_plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [to_plain(value) for value in item]
    if hasattr(item, "tolist"):
        return to_plain(item.tolist())
    return None if isinstance(item, float) and not math.isfinite(item) else item


def read_document(path: Any) -> tuple[str, dict[str, Any]]:
    """The file's name, and its document in a schema that this release reads."""
    source, data = read_bytes(path, as_table=False)
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON: {error}.") from None
    if not isinstance(document, dict) or type(document.get("schema")) is not int:
        raise InputError(f"{source.name} is no result of quantail; it has no 'schema'.")
    if document["schema"] > RESULT_SCHEMA:
        raise InputError(
            f"{source.name} has schema {document['schema']}, and this release reads up to "
            f"{RESULT_SCHEMA}; upgrade quantail."
        )
    if lacking := [key for key in _NEEDED if key not in document]:
        raise InputError(f"{source.name} is no whole result; it lacks {lacking[0]!r}.")
    return source.name, document
