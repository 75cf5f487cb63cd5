"""Loan tapes, and tables of ratings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from quantail import _checks
from quantail._checks import Floats
from quantail._labels import Groups, listing
from quantail.errors import InputError
from quantail.families.credit._portfolio import CreditPortfolio
from quantail.io import Fields, Format, Layout, Source, key, warn_of_data

SHARES = "pd", "lgd", "recovery", "lgd_sd", "asset_correlation"  # may be in percent
_SHARE = "(in)?(pct|percent|percentage|bps?)?"
_SCALE = "(k|m|mm|mn|bn|000s?|thousands?|millions?)?"
_MONEY = f"(amount|amnt|amt|value)?(in)?(usd|eur|gbp|chf|jpy|cad|aud|cny|inr)?{_SCALE}"
_NAMED = "(id|name|no|number|code|ref)?"
_PD = [
    f"(1y|1yr|12m|oneyear|annual)?(pd|probabilityofdefault|defaultprob(ability)?|probdefault)(1y|1yr|12m)?{_SHARE}",
    f"(edf|defaultrate){_SHARE}",
]
_RATING = ["(credit|internal|risk|obligor)?(rating|grade)(class|grade)?"]
_TAPE = Layout(
    "a loan tape",
    {
        "exposure": [
            f"(ead|exposureatdefault){_MONEY}",
            f"(total|gross|net|credit)?exposure{_MONEY}",
            f"(current|outstanding|loan|principal)*(balance|outstanding){_MONEY}",
            f"(loan|principal|notional|nominal)(amount|amnt|amt){_MONEY}|(amount|principal|notional|nominal){_MONEY}",
        ],
        "pd": _PD,
        "lgd": [f"(mean|expected)?(lgd|lossgivendefault|lossseverity)(mean)?{_SHARE}"],
        "recovery": [f"(mean|expected)?(recovery(rate)?|rr){_SHARE}"],
        "lgd_sd": [f"((lgd|recovery)(sd|std|stdev|stddev|vol|volatility)|(sd|std)lgd){_SHARE}"],
        "asset_correlation": [f"(assetcorr(elation)?|correlation|rho|rsq|rsquared|r2){_SHARE}"],
        "sector": [f"sector{_NAMED}", f"(industry|business)(sector)?{_NAMED}", "segment"],
        "rating": _RATING,
        "currency": ["currency|ccy"],
        "obligor": [
            f"(obligor|borrower|counterparty|customer|client|issuer|company){end}"
            for end in ("(id|no|number|code|ref)", "", "name")
        ]
        + ["(cp)?name"],
        "names": [
            f"(loan|facility|contract|account|deal|exposure){end}"
            for end in ("(id|no|number|ref)", "(name)?")
        ]
        + ["id|(cp)?number"],
        "country": ["country|sovereign"],
    },
    needed=[["exposure"]],
)
_RATINGS = Layout("a table of ratings", {"rating": _RATING, "pd": _PD}, [["rating"], ["pd"]])
_ARGUMENTS = (
    "exposure",
    "pd",
    "lgd",
    "lgd_sd",
    "asset_correlation",
    "loadings",
    "sector",
    "sector_correlation",
    "df",
    "obligor",
    "names",
)


@dataclass(frozen=True)
class Tape:
    portfolio: CreditPortfolio
    groups: dict[str, Groups]  # of the loans: by obligor, sector, rating and country, where known
    guesses: list[str]  # what stands in for something that the tape leaves out
    notes: list[str]  # how it was read


def read_loans(
    file: Any, *, ratings: Any = None, percent: Sequence[str] | None = None, **options: Any
) -> CreditPortfolio:
    r"""Reads a loan tape: a row for each loan, with the usual names for its columns.

    Parameters
    ----------
    file
        A table with the exposure (EAD, exposure or balance), and the PD or a rating. It may have
        the LGD or the recovery, lgd_sd, asset_correlation, sector, obligor and a loan's id. Any
        other column is named in a warning.
    ratings
        The pd of each rating: a file with the columns rating and pd, or a dict.
    percent
        Which of "pd", "lgd", "recovery", "lgd_sd" and "asset_correlation" are in percent. It is
        needed only where neither the header nor the cells show that.
    options
        Any argument of `CreditPortfolio`, as a value or as the name of a column, and the options
        of `read_weights`.

    Returns
    -------
    CreditPortfolio
        With no correlation in the file or the arguments it has Basel's, and a warning says so.

    Examples
    --------
    >>> import io
    >>> import quantail as qt
    >>> tape = io.StringIO("Loan,EAD,PD (%),Recovery\nA,1000,2,0.4\nB,500,1,0.6\n")
    >>> qt.read_loans(tape, asset_correlation=0.2).expected_loss
    14.0
    """
    reading = {own.name for own in fields(Format)}
    for name in options:
        _checks.one_of("an argument of read_loans", name, *_ARGUMENTS, *sorted(reading))
    form = Format(**{name: options.pop(name) for name in reading & set(options)})
    if ratings is not None and (hasattr(ratings, "columns") or not hasattr(ratings, "items")):
        ratings = ratings_with_source(ratings, Format(), percent=percent)[0]
    tape = tape_with_source(file, form, ratings=ratings, percent=percent, **options)[0]
    warn_of_data(tape.guesses)
    return tape.portfolio


def ratings_with_source(
    file: Any, form: Format, *, percent: Sequence[str] | None
) -> tuple[dict[str, float], Source]:
    table = Fields(file, form, _RATINGS)
    ratings = table.labels("rating")
    counts = Counter(map(_rating_key, ratings))
    table.require(
        "rating", [counts[_rating_key(own)] == 1 for own in ratings], "give each rating once"
    )
    return dict(zip(ratings, _shares(table, percent, [])["pd"].tolist(), strict=True)), table.source


def tape_with_source(
    file: Any,
    form: Format,
    *,
    ratings: Any = None,
    percent: Sequence[str] | None = None,
    **arguments: Any,
) -> tuple[Tape, Source]:
    given = {name: value for name, value in arguments.items() if value is not None}
    if ratings is not None and "pd" in given:
        raise InputError("both pd and ratings are given; give one of them.")
    table = Fields(file, form, _layout(given, rated=ratings is not None))
    if len(table.lines) == 0:
        raise InputError(f"{table.source.name} has no loans.")
    guesses = [f"Line {line} is taken for a total, and is left out." for line in table.totals]
    found: dict[str, Any] = _numbers(table, percent, guesses) | _labels(table)
    if ratings is not None:
        found["pd"] = _rated(table, ratings)
    found |= {name: value for name, value in given.items() if not _names_column(name, value)}
    if "pd" not in found:
        advice = (
            "give the pd of each rating with --ratings"
            if "rating" in table
            else "add one, or ratings"
        )
        raise InputError(f"{table.source.name} has no column called 'pd'; {advice}.")
    if "lgd" not in found:
        guesses.append("No LGD or recovery is given, so a default loses the whole exposure.")
    if found.keys().isdisjoint({"asset_correlation", "loadings"}):
        found["asset_correlation"] = "basel"
        guesses.append(
            "No asset correlation is given, so Basel's formula for corporates sets it from each pd."
        )
    portfolio = CreditPortfolio(**found)
    groups = portfolio._groups | {
        name: Groups.of(name, table.texts(name), table.lines)
        for name in ("rating", "country")
        if name in table
    }
    groups = {name: own for name, own in groups.items() if 1 < len(own.names) < len(table.lines)}
    return Tape(portfolio, groups, guesses, _notes(table, found)), table.source


def _names_column(name: str, value: Any) -> bool:
    return (
        isinstance(value, str)
        and name in _TAPE.fields
        and (name, value.casefold()) != ("asset_correlation", "basel")
    )


def _layout(given: Mapping[str, Any], *, rated: bool) -> Layout:
    """A column that an argument overrides is left out, so that it is named as unused."""
    chosen = {
        name: [re.escape(key(value))] for name, value in given.items() if _names_column(name, value)
    }
    replaced = {
        *given,
        *["pd"] * rated,
        *["recovery"] * ("lgd" in given),
        *["asset_correlation"] * ("loadings" in given),
    }
    own = chosen | {
        name: patterns for name, patterns in _TAPE.fields.items() if name not in replaced
    }
    needed = [
        [name]
        for name in own
        if name in chosen or name == "exposure" or (rated and name == "rating")
    ]
    return replace(_TAPE, fields=own, needed=needed)


def _shares(table: Fields, percent: Sequence[str] | None, guesses: list[str]) -> dict[str, Floats]:
    """Fractions. A column is in percent if it says so, or if nothing else can be meant."""
    found = {name: table.numbers(name) for name in SHARES if name in table}
    bare = [name for name in found if not table.marks_percent(name)]
    for name in [name for name in bare if re.search("bps?$", key(table.names[name]))]:
        found[name] = found[name] / 10_000
        bare.remove(name)
    if percent is not None:
        chosen = [
            _checks.one_of("percent", name, *SHARES)
            for name in ([percent] if isinstance(percent, str) else percent)
        ]
    # A pd above 1 alone may be a slip, but no column of fractions is above 1 throughout.
    elif any(
        name != "pd" and found[name].max() > 1 and np.mean(found[name][found[name] != 0] > 1) > 0.9
        for name in bare
    ):
        chosen = [name for name in bare if found[name].max() > 1]
        sure = listing(table.names[name] for name in chosen)
        if unsure := [
            table.names[name] for name in bare if name not in chosen and found[name].any()
        ]:
            raise InputError(
                f"column {sure} of {table.source.name} is in percent, so {listing(unsure)} may be "
                f"too; name each that is, as in --percent {chosen[0]}."
            )
        guesses.append(f"The figures in {sure} are read as percent.")
    else:
        chosen = []
    for name, values in found.items():
        found[name] = values = values / 100 if name in chosen and name in bare else values
        hint = f"; if the whole column is in percent, give --percent {name}" * (
            name in bare and name not in chosen
        )
        table.require(name, (values >= 0) & (values <= 1), f"give 0 to 1, or 0% to 100%{hint}")
    return found


def _numbers(table: Fields, percent: Sequence[str] | None, guesses: list[str]) -> dict[str, Floats]:
    if "currency" in table:
        currencies = [text.upper() for text in table.texts("currency")]
        main = Counter(currencies).most_common(1)[0][0]
        table.require(
            "currency",
            [own == main for own in currencies],
            f"convert the exposures to {main}, or if they are, --ignore this column",
        )
    found = _shares(table, percent, guesses)
    if "exposure" in table:
        found["exposure"] = table.numbers("exposure")
        table.require("exposure", found["exposure"] >= 0, "an exposure cannot be negative")
    if (recovery := found.pop("recovery", None)) is not None:
        lgd = found.setdefault("lgd", (1 - recovery).round(15))
        table.require(
            "recovery",
            np.abs(lgd + recovery - 1) < 1e-6,
            "it is not 1 less the LGD, so --ignore one of the two",
        )
    if "lgd_sd" in found and "lgd" in found:
        sd, lgd = found["lgd_sd"], found["lgd"]
        table.require(
            "lgd_sd",
            (sd == 0) | (sd**2 < lgd * (1 - lgd)),
            "give less than the root of LGD (1 - LGD)",
        )
    return found


def _labels(table: Fields) -> dict[str, Any]:
    found: dict[str, Any] = {
        name: table.labels(name) for name in ("sector", "obligor", "names") if name in table
    }
    found |= {name: _as_first_spelt(own) for name, own in found.items() if name != "names"}
    for name in filter(table.__contains__, ("names", "obligor", "sector", "country", "rating")):
        totals = [
            text[:16].casefold().rstrip(":")
            in ("total", "totals", "grand total", "subtotal", "sum")
            for text in table.texts(name)
        ]
        table.require(
            name, ~np.array(totals), "a total would count its loans twice, so take the row out"
        )
    if "names" in found and len(counts := Counter(found["names"])) < len(table.lines):
        table.require(
            "names",
            [counts[own] == 1 for own in found["names"]],
            "give each loan once, or --ignore this column",
        )
    if "obligor" in found and len(set(found["obligor"])) == len(table.lines):
        found["names"] = found.pop("obligor")
    if "names" not in found:
        countries = table.texts("country") if "country" in table else []
        found["names"] = (
            countries
            if len(set(countries)) == len(table.lines)
            else [f"line {k}" for k in table.lines]
        )
    return found


def _as_first_spelt(labels: list[str]) -> list[str]:
    """Labels that differ only in case and spaces are one."""
    first: dict[str, str] = {}
    return [first.setdefault(" ".join(own.casefold().split()), own) for own in labels]


def _rating_key(rating: Any) -> str:
    return str(rating).strip().upper().replace("\N{MINUS SIGN}", "-").removesuffix(".0")


def _rated(table: Fields, ratings: Any) -> list[Any]:
    known = {_rating_key(rating): pd for rating, pd in ratings.items()}
    own = list(map(_rating_key, table.texts("rating")))
    table.require(
        "rating", [rating in known for rating in own], f"the ratings are {listing(known, 30)}"
    )
    return [known[rating] for rating in own]


def _notes(table: Fields, found: Mapping[str, Any]) -> list[str]:
    used = ", ".join(
        f"{table.names[name]!r} as {name}"
        for name in ("exposure", *SHARES, "sector")
        if name in table
    )
    notes = [f"Columns read: {used}."]
    if table.unused:
        notes.append(f"Columns not used: {listing(table.unused, 40)}.")
    if "obligor" in table and "obligor" in found:
        notes.append(f"Loans with the same {table.names['obligor']!r} default together.")
    if "sector" in found and found.keys().isdisjoint({"sector_correlation", "loadings"}):
        notes.append("No sector correlation is given, so all sectors share one factor.")
    return notes
