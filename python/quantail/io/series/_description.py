"""How a series was read, in sentences."""

import re
from collections.abc import Mapping
from typing import Any


def describe(facts: Mapping[str, Any]) -> list[str]:
    """What was read, in sentences."""
    weights = facts["weights"]
    held = ", ".join(
        f"{weight:g} {name}" for name, weight in list(weights.items())[:12]
    ) + ", ..." * (len(weights) > 12)
    if list(weights.values()) == [1]:
        held = (
            f"column {facts['column']!r}" if not facts["field"] else f"series {facts['column']!r}"
        )
    held += f" from column {facts['field']!r}" * bool(facts["field"])
    for name, labels in facts.get("keys", {}).items():
        held += f", {name} {' and '.join(labels)}"
    kind = facts["kind"] + f" in {facts['unit']}s".replace("percents", "percent") * bool(
        facts["unit"]
    )
    name = "standard input" if facts["file"] == "-" else re.split(r"[/\\]", facts["file"])[-1]
    read = f"{facts['observations']:,} losses"
    if facts["returns"]:
        read += (
            " from price changes"
            if facts["returns"] == "absolute"
            else f" from {facts['returns']} returns"
        )
    if column := facts.get("probabilities") or facts.get("sample_weights"):
        noun = "probabilities" if facts["probabilities"] else "weights"
        read += f", with the {noun} in column {column!r}"
    if facts["first_date"]:
        if facts["kind"] != "losses" and facts.get("frequency") not in (None, "daily"):
            read += f", {facts['frequency']}"
        read += f", {facts['first_date']} to {facts['last_date']}"
    elif not facts["date_column"] and not column:
        read += ", with no dates, so the first row is taken as the oldest"
    read += f"; rows dropped for a missing value: {facts['dropped']:,}"
    return [f"{name}, {held} ({kind}).", f"{read}.", f"Read as {'; '.join(facts['notes'])}."]
