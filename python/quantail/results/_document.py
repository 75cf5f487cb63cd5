"""The keys of a result. `schema.json` is made from these types, by `make schema`.

JSON has no token for a number that is not finite, so each such number is null.
"""

from typing import Any, Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict  # the one from which pydantic can make a schema on 3.11

from quantail.cases import Line, NoteKind
from quantail.io import Account

RESULT_SCHEMA = 1
Number: TypeAlias = float | None


class InputFile(TypedDict):
    """A file that was read, under the name that the command or the job gave it."""

    name: str
    path: str | None
    sha256: str
    account: NotRequired[Account]


class Error(TypedDict):
    """A standard error, and the two ends of a 95% confidence interval."""

    stderr: Number
    ci: list[Number]
    method: str


class Part(TypedDict):
    """One part's contribution to a measure."""

    name: str
    value: Number
    stderr: Number


class MeasureKeys(TypedDict):
    measure: str
    level: Number
    label: str


class Row(MeasureKeys, Error):
    """One measure under one model. Its own error is the simulation's, or the sample's."""

    model: str
    value: Number
    n: int
    seed: int | None
    step_bias: Number
    step_bias_stderr: Number
    tail_ess: Number
    diagnostics: dict[str, Any]
    exact: Number
    estimation: Error | None
    contributions: list[Part] | None


class Bound(MeasureKeys):
    """A measure's range over all distributions with `order` given moments.

    With an `order` of 0, it is the range over every dependence between the lines of a sum.
    """

    order: int
    lower: Number
    upper: Number
    lower_stderr: NotRequired[Number]
    upper_stderr: NotRequired[Number]


class ModelError(MeasureKeys):
    """One doubt about the `model`'s figure: bounds from `lower` to `upper`, or a rival's `value`.

    `add_on` is the upper bound or the rival's value over the figure, less one. The first row of a
    model and a measure is the one that leads.
    """

    kind: Literal["tail", "frequency", "chi_square", "rival", "moments", "dependence"]
    name: str
    model: str
    add_on: Number
    lower: NotRequired[Number]
    upper: NotRequired[Number]
    lower_stderr: NotRequired[Number]
    upper_stderr: NotRequired[Number]
    value: NotRequired[Number]
    stderr: NotRequired[Number]


class CapitalFactor(TypedDict):
    """The least factor on the probabilities that takes a model's figure to the capital."""

    model: str
    label: str
    capital: float
    factor: Number
    stderr: Number


class Curve(TypedDict):
    """Points of a survival function."""

    losses: list[float]
    probabilities: list[float]


class Envelope(TypedDict):
    """Bounds on the survival function."""

    losses: list[float]
    lower: list[float]
    upper: list[float]


class Tail(TypedDict):
    curves: dict[str, Curve]
    envelope: Envelope | None


class Note(TypedDict):
    """A sentence about a result. A warning's `type` is the name of its class in Python."""

    kind: NoteKind | Literal["warning"]
    text: str
    type: NotRequired[str]


class Head(TypedDict):
    """`version` is the release that wrote the result, and `settings` are what repeats it.

    `notes` has every sentence with its kind. The other four lists have the texts of one kind.
    """

    schema: int
    version: str
    command: str
    title: NotRequired[str | None]
    inputs: list[InputFile]
    settings: dict[str, Any]
    notes: NotRequired[list[Note]]
    description: NotRequired[list[str]]
    assumptions: NotRequired[list[str]]
    findings: list[str]
    warnings: list[str]


class Tails(TypedDict):
    """`bounds` are from the moments that were asked for, and `bracket` from each number of them."""

    bounds: list[Bound]
    bracket: list[Bound]
    tail: Tail


class Exhibit(TypedDict):
    """A further table. Each row has the same keys. `count` is how many rows the whole table has.

    People see the columns in `headings`. `errors` names the column of another's standard errors,
    `total` is a last row, a `lead` table is part of the summary, and a `scale` is shown whole.
    """

    title: str
    rows: list[dict[str, str | int | Number]]
    count: NotRequired[int]
    headings: NotRequired[dict[str, str]]
    errors: NotRequired[dict[str, str]]
    total: NotRequired[dict[str, Number]]
    note: NotRequired[str]
    lead: NotRequired[bool]
    scale: NotRequired[bool]


class Chart(TypedDict):
    title: str
    x_label: str
    y_label: str
    log_x: bool
    lines: list[Line]


class Figure(TypedDict):
    """A headline figure. It has the errors of the row with this `model` and `label`, if any."""

    name: str
    value: Number
    stderr: Number
    model: str | None
    label: str | None


class Base(TypedDict):
    """An amount that losses are shown as shares of."""

    name: str
    value: float


class Summary(TypedDict):
    """`titles` names each model for people. Those `apart` are of another loss than the first.

    `doubts` says what each kind of bound holds for, and `unmeasured` why an error is not given.
    """

    figures: list[Figure]
    unit: str
    horizon: str
    base: Base | None
    titles: dict[str, str]
    apart: list[str]
    doubts: NotRequired[dict[str, str]]
    unmeasured: NotRequired[dict[str, str]]
    capital_factor: NotRequired[CapitalFactor]


class RiskDocument(Head, Tails):
    """`input` or `data` says how each series was read, and `fits` has the fitted parameters.

    A job's result has its `file`, `folder` and `text` under `job`.
    """

    results: list[Row]
    summary: NotRequired[Summary]
    model_error: NotRequired[list[ModelError]]
    tables: NotRequired[dict[str, Exhibit]]
    charts: NotRequired[dict[str, Chart]]
    input: NotRequired[dict[str, Any]]
    fits: NotRequired[dict[str, dict[str, Any]]]
    job: NotRequired[dict[str, str]]
    model: NotRequired[str]
    data: NotRequired[list[dict[str, Any]]]


class Test(TypedDict):
    value: Number
    p_value: Number


class BacktestRow(TypedDict):
    """`conditional` tests conditional coverage, and `shortfall` is Acerbi and Szekely's Z2."""

    model: str
    level: float
    days: int
    exceedances: int
    expected: float
    kupiec: Test
    independence: Test
    conditional: Test
    shortfall: Test
    zone: Literal["green", "yellow", "red"]
    recent: int


class Forecasts(TypedDict):
    model: str
    level: float
    VaR: list[Number]
    ES: list[Number]


class Days(TypedDict):
    dates: list[str] | None
    losses: list[float]
    forecasts: list[Forecasts]


class BacktestDocument(Head):
    input: dict[str, Any]
    results: list[BacktestRow]
    days: Days
    convention: NotRequired[str]  # how a file's own forecasts were read


Document: TypeAlias = RiskDocument | BacktestDocument
