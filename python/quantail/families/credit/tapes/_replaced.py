"""A tape's columns that something else takes the place of."""

from collections.abc import Mapping
from typing import Any

from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._exposures import is_jump_to_default
from quantail.io import (
    Column,
    Option,
    Records,
    key,
    warn_of_data,
)


def drop_replaced(records: Records, context: Context, given: Mapping[str, Any]) -> None:
    replaced = {*given, *["pd"] * bool(context.sources_of_pds), *["recovery"] * ("lgd" in given)}
    if is_jump_to_default(records) and not {"lgd", "recovery"} & set(
        map(key, records.form.columns)
    ):
        for name in (name for name in ("lgd", "recovery") if name in records):
            _warn_of_lgd_beside_a_jump(records, name)
    if context.default_history or ("loadings" in given and "factor_correlation" not in given):
        replaced.add("asset_correlation")
    for name in sorted(replaced):
        if column := records.fields.pop(name, None):
            _warn_of_replaced(records, column, name, filling=name in given or name == "recovery")
    for name in () if context.curves else ("coupon", "frequency"):
        if column := records.fields.pop(name, None):
            records.uses[column] = "needed only to value the loans on curves"


def _warn_of_replaced(records: Records, column: Column, field: str, *, filling: bool) -> None:
    records.uses[column] = f"replaced by the {field} that is given"
    only_gaps = f" To fill its empty cells alone, give {Option('defaults', 'NUMBER', field)}."
    warn_of_data(
        [
            f"Column {column.name!r} of {records.name} is not used, since the {field} is given for "
            f"every loan. Confirm that with {Option('ignore', column.name)}."
            + only_gaps
            * (filling and bool(column.blank.any()))
        ]
    )


def _warn_of_lgd_beside_a_jump(records: Records, name: str) -> None:
    column = records.fields.pop(name)
    records.uses[column] = "already in the jump to default"
    warn_of_data(
        [
            f"Column {column.name!r} of {records.name} is not used, since a jump to default is the "
            f"loss itself. Confirm that with {Option('ignore', column.name)}, or apply it with "
            f"{Option('columns', column.name, name)}."
        ]
    )
