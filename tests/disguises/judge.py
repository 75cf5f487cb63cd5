"""Reads one disguised table, follows any refusal's own remedy, and compares with the truth."""

import csv
import io
import random
import re
import shlex
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import quantail as qt
from disguises import tables
from disguises.changes import disguised
from disguises.writing import written
from quantail.cli._inspect import inspect
from quantail.cli._reading import FORMAT, taken
from quantail.io import UnclearError

SOUND = ("right", "right, with a warning", "right, by the remedy", "wrong, with the cause named")
_CALLS = 3  # of the reader, for one file


class Outcome(NamedTuple):
    verdict: str
    ambiguous: bool
    kind: str
    changes: list[str]
    said: str
    file: bytes


def read_figures(table, file, options):
    """Returns the figures of `tables.figures`, and the account."""
    file, options = io.BytesIO(file), table.options | options
    if table.kind == "book":
        positions = qt.read_positions(file, **options)
        # A second currency's row is read as such, and then so is the cash. Neither is in the truth.
        own = [x for x in positions if x.get("currency") != "JPY" and x["kind"] != "cash"]
        return tables.book_figures(own), positions.account
    if table.kind == "tape":
        model = qt.read_loans(file, **options)
        # A pool's row is read as such, and is not in the truth.
        loans = replace(model._loans, exposure=model.exposure * (model.count == 1))
        return [loans.mean @ loans.pd, np.square(loans.obligor_losses).sum()], model.account
    if table.kind == "events":
        model = qt.read_events(file, **options)
        spread = 0 if model.sd is None else model.rates @ model.sd
        return [model.rates @ model.means, model.rates @ model.means**2, spread], model.account
    if table.kind == "years":
        model = qt.read_years(file, **options)
        return [
            model.losses @ model.losses,
            model.with_basis("occurrence").losses.sum(),
        ], model.account
    model = qt.read_sensitivities(file, **options)
    weights = np.array([tables.weight_of(name) for name in model.factors.names])
    return [weights @ model.delta, weights @ np.diagonal(model.gamma)], model.account


def pasted(flags):
    """Returns the reader's arguments, as the command line makes them of these flags."""
    return taken(inspect.make_context("inspect", ["file", *shlex.split(flags)]).params, *FORMAT)


def _filled_rows(file):
    """Counts a text file's rows by another route than the reader's."""
    text = file.decode("utf-16" if file.startswith(b"\xff\xfe") else "utf-8-sig")
    return sum(bool(re.search(r'[^,;|\s"]', "".join(row))) for row in csv.reader(io.StringIO(text)))


def trial(number, seed=0):
    rng = random.Random(f"{seed} {number}")
    table = tables.KINDS[number % len(tables.KINDS)](rng)
    truth = tables.figures(table)
    draft, changes = disguised(rng, table)
    file, flags, said = written(rng, draft), "", ""

    def outcome(verdict):
        return Outcome(verdict, bool(draft.causes), table.kind, changes, said, file)

    for _ in range(_CALLS):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found, account = read_figures(table, file, pasted(flags))
                break
            except qt.InputError as error:
                message = error.for_command() if isinstance(error, UnclearError) else str(error)
        said += f"{message}\n"
        if not (remedy := message.partition(" Try adding: ")[2]):
            return outcome("refused with no remedy")
        flags += f" {remedy}"
    else:
        return outcome("refused with no remedy")
    warned = "\n".join(str(own.message) for own in caught)
    said += warned
    if not file.startswith(b"PK") and account["rows"] != _filled_rows(file):
        return outcome("rows missing from the account")
    if np.allclose(found, truth, 1e-7, 1e-6):
        return outcome(SOUND[2] if flags else SOUND[1] if caught else SOUND[0])
    # A skipped row is told of, but does not explain a wrong figure, since the truth is without it.
    causes = [own for own in draft.causes if own != "second currency"]
    if any(re.search(cause, warned, re.IGNORECASE) for cause in [*causes, "equals the sum"]):
        return outcome(SOUND[3])
    return outcome("wrong, by the remedy" if flags else "wrong in silence")
