"""A loan tape as `quantail inspect` reads it."""

from quantail.families.credit.tapes._context import Context
from quantail.families.credit.tapes._tape import tape_of
from quantail.io import Records, warn_of_data


def inspect_tape(records: Records) -> None:
    """Reads a tape without its ratings' table, and leaves what is assumed in the records' notes."""
    given = {} if records.has("pd") else {"pd": 0.0}
    tape = tape_of(records, Context(), given)
    records.notes[:] = [
        *tape.guesses,
        *tape.notes,
        *[f"Amounts are in {tape.unit}."] * bool(tape.unit),
    ]
    if given:
        del records.totals["expected loss"]
    if given and "rating" in records:
        records.notes.append("It has no pd, so it needs --ratings.")
    elif given:
        text = (
            f"{records.name} has no pd and no rating, so it cannot be run without --map or "
            "--default. If it is no loan tape, say what it is with --holds."
        )
        warn_of_data([text])
