"""A tape's ratings and values, as the model of migration takes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail._checks import Floats
from quantail.errors import InputError
from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._values import (
    states_of,
    values_in_columns,
    values_on_curves,
)
from quantail.io import (
    Records,
    warn_of_data,
)

_MOST_LOANS = 0.8  # of a tape; the others may be distressed


def migration_terms(
    records: Records, context: Context, terms: dict[str, Any], maturities: Floats | None
) -> dict[str, Any]:
    assert context.transitions is not None
    # The values are laid out in the order of the states, whatever that of the matrix's file.
    matrix = context.transitions._replace(
        given_places=tuple(range(len(context.transitions.states)))
    )
    records.notes += matrix.notes
    ratings = states_of(records, matrix)
    if context.curves:
        records.notes += context.curves.notes
        rated = values_on_curves(records, matrix, context.curves, maturities)
        recovered = np.broadcast_to(1 - np.asarray(terms.get("lgd", 1.0)), len(records))
        values = np.column_stack([rated, recovered]) * np.reshape(terms["exposure"], (-1, 1))
    else:
        values = _as_amounts(
            records,
            values_in_columns(records, matrix),
            terms,
            list(map(matrix.states.index, ratings)),
        )
    pds = dict(zip(matrix.states, matrix.matrix[:, -1].tolist(), strict=True))
    return {
        "rating": ratings,
        "values": values,
        "transitions": matrix,
        "pd": np.array([pds[x] for x in ratings]),
    }


def _as_amounts(
    records: Records, values: Floats, terms: Mapping[str, Any], states: list[int]
) -> Floats:
    """Beside an exposure, the values may be amounts, or prices for 1 or for 100 of it."""
    if "lgd" in terms:
        warn_of_data(
            [f"The LGD is not used, since {records.name} has each loan's value in default."]
        )
    if "exposure" not in terms:
        return values
    exposure, today = (
        np.broadcast_to(terms["exposure"], len(values)),
        values[np.arange(len(values)), states],
    )
    for face, text in (np.abs(exposure), ""), (100, "100"), (1, "1"):
        # A performing loan is worth from half to twice its face.
        if np.mean((np.abs(today) >= face / 2) & (np.abs(today) <= 2 * face)) > _MOST_LOANS:
            records.notes += [f"The values are read as prices for {text} of the exposure."] * bool(
                text
            )
            return np.asarray(
                values * np.where(exposure * today < 0, -1, 1)[:, None]
                if not text
                else values * (exposure / face)[:, None]
            )
    raise InputError(
        f"the values in {records.name} are near neither the exposures nor 1 or 100; give them as "
        "amounts or as prices, or --ignore the column of exposures."
    )
