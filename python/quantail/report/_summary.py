"""The first screen: the figures that the reader came for, and whatever could overturn them."""

from typing import Any, NamedTuple

from quantail.cases import percent
from quantail.report._digits import Digits, error_text
from quantail.report._model_error import leading_bounds, range_text
from quantail.report._tables import Table, base_name, title_of
from quantail.results import Figure, RiskDocument, errors_of, texts_of, verdicts

_MOST_VERDICTS = 8  # two rows of cards


class Card(NamedTuple):
    name: str
    value: str
    details: dict[str, str]  # by their headings, with "" for those that it lacks
    colour: str = ""


def title(result: Any) -> str:
    inputs = (
        [result["job"]["file"]] if "job" in result else [one["name"] for one in result["inputs"]]
    )
    return str(result["title"] or base_name(inputs[0]))


def cautions(result: Any) -> list[str]:
    """Returns the warnings and the other reasons for doubt, each as a sentence."""
    texts = texts_of(result["notes"], "warning", "caution")
    return [
        text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text for text in texts
    ]


def cards(result: Any) -> list[Card]:
    if "days" not in result:
        digits = Digits(result)
        return [_card(result, figure, digits) for figure in result["summary"]["figures"]]
    return [
        Card(
            f"{row['model']}, {percent(row['level'])}",
            "Rejected" if verdicts(row) else "Not rejected",
            {"Exceedances": f"{row['exceedances']:,}", "Expected": f"{row['expected']:,.1f}"},
            "red" if verdicts(row) else "green",
        )
        for row in result["results"][:_MOST_VERDICTS]
    ]


def _card(result: RiskDocument, figure: Figure, digits: Digits) -> Card:
    value, base = figure["value"], result["summary"]["base"]
    key = figure["model"], figure["label"]
    row = next((row for row in result["results"] if (row["model"], row["label"]) == key), None)
    estimation, simulation = errors_of(row) if row else (figure if figure["stderr"] else None, None)
    bounds = leading_bounds(result, *key)
    share = ""  # a hedged book's net value may be next to nothing, and no base for a share
    if base and value is not None and abs(value) <= base["value"] > 0:
        share = (
            f"{100 * value / base['value']:.3g}%"
            if value > 0.99 * base["value"]
            else f"{100 * value / base['value']:.2g}%"
        )
    offset = (value or 0) - (row["value"] or 0) if row else 0
    details = {
        f"Share of\n{base['name'] if base else ''}": share,
        "Estimation\nerror": _plus_minus(estimation),
        "Simulation\nerror": _plus_minus(simulation),
        "If the model\nis wrong": range_text(bounds, offset) if bounds else "",
    }
    return Card(figure["name"], digits.figure(value), details)


def _plus_minus(error: Any) -> str:
    return f"± {error_text(error['stderr'])}" if error and error["stderr"] != 0 else ""


def key_to_cards(result: Any) -> str:
    """Says what the headline figures are in, and what their errors mean."""
    if "days" in result:
        return "A backtest judges past forecasts, so it has no figure with the three errors."
    summary, first = result["summary"], result["results"][0]
    errors = [errors_of(row) for row in result["results"] if row["model"] == first["model"]]
    rivals = summary["titles"].keys() - summary["apart"]
    bounds = (leading_bounds(result, one["model"], one["label"]) for one in summary["figures"])
    doubts = dict.fromkeys(row["name"][0].lower() + row["name"][1:] for row in bounds if row)
    texts = [
        "Losses are in "
        f"{summary['unit']}{', over ' * bool(summary['horizon'])}{summary['horizon']}."
        * bool(summary["unit"]),
        f"The model is {title_of(result, first['model'])}." * (len(rivals) > 1),
        "Each ± is one standard error." * any(map(any, errors)),
        *summary.get("unmeasured", {}).values(),
        f"The range allows for {', or '.join(doubts)}."
        if doubts
        else "The model's own error is not bounded.",
    ]
    return " ".join(filter(None, texts))


def headline_table(result: Any) -> Table:
    shown = cards(result)
    rows = [[card.name, card.value, *card.details.values()] for card in shown]
    return Table.without_blanks(
        "", ["\nFigure", "\nValue", *shown[0].details], rows, 1, note=key_to_cards(result)
    )
