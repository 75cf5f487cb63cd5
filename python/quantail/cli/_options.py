"""Options that several commands share."""

from typing import Annotated

import typer

Column = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="The series. By default the adjusted close, the close or the only one."
    ),
]
Seed = Annotated[int | None, typer.Option(min=0, help="Repeats a run. By default one is drawn.")]
Samples = Annotated[int, typer.Option(min=100, help="Scenarios in each simulation.")]
Threads = Annotated[
    int | None, typer.Option(min=1, max=1024, help="By default, all that are free.")
]
