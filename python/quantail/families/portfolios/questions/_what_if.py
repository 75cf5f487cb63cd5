"""The change that some trades would make to a book's figures, on the same scenarios."""

from collections.abc import Iterator, Sequence
from typing import Any

from quantail._checks import Floats
from quantail.cases import Exhibit, Table, label_of
from quantail.families.portfolios._book import OptionBook
from quantail.families.portfolios.market._history import PriceHistory
from quantail.families.portfolios.questions._scenario_losses import errors_of, figures_of, losses_by
from quantail.measures import Measure


def what_if_exhibits(
    both: OptionBook, held: int, history: PriceHistory, measures: Sequence[Measure], command: Any
) -> Iterator[Exhibit]:
    """The first `held` positions of `both` are today's book, and the others the trades."""
    labels = ["held"] * held + ["trades"] * (len(both._position_names) - held)
    _, losses = losses_by(both, labels, history.moves)

    def changes(rows: Floats) -> Floats:
        return figures_of(rows.sum(axis=1), measures) - figures_of(rows[:, 0], measures)

    before, change = figures_of(losses[:, 0], measures), changes(losses)
    columns = {
        "measure": list(map(label_of, measures)),
        "before": before,
        "after": before + change,
        "change": change,
        "standard error": errors_of(
            changes, losses, history.steps, command.replicates, command.seed
        ),
        "trades alone": figures_of(losses[:, 1], measures),
    }
    yield Table(
        "what_if",
        "With the new trades",
        columns,
        {name: name.capitalize() for name in columns if command.replicates or "error" not in name},
        dict.fromkeys(columns.keys() - {"measure", "standard error"}, "standard error"),
        note=f"All are on the same {len(losses):,} historical scenarios, in which both books have "
        "prices. The standard error is the change's estimation error.",
        lead=True,
    )
