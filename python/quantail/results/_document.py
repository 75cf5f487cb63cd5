"""The keys of a result. `schema.json` is made from these types, by `make schema`.

JSON has no token for a number that is not finite, so each such number is null.
"""

from typing import Any, Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict  # the one from which pydantic can make a schema on 3.11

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
    """The model error: a measure's range over all distributions with `order` given moments.

    With an `order` of 0, it is the range over every dependence between the lines of a sum.
    """

    order: int
    lower: Number
    upper: Number
    lower_stderr: NotRequired[Number]
    upper_stderr: NotRequired[Number]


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


class Head(TypedDict):
    """`version` is the release that wrote the result, and `settings` are what repeats it."""

    schema: int
    version: str
    inputs: list[InputFile]
    settings: dict[str, Any]
    findings: list[str]
    warnings: list[str]


class Tails(TypedDict):
    """`bounds` are from the moments that were asked for, and `bracket` from each number of them."""

    bounds: list[Bound]
    bracket: list[Bound]
    tail: Tail


class ReportDocument(Head, Tails):
    """`input` says how the series was read, and `fits` has each fitted model's parameters."""

    command: Literal["report"]
    input: dict[str, Any]
    fits: dict[str, dict[str, Any]]
    results: list[Row]


class Exhibit(TypedDict):
    """A further table. Each row has the same keys, which are its headings."""

    title: str
    rows: list[dict[str, str | int | Number]]


class JobDocument(Head, Tails):
    """`job` has the job's `file`, `folder` and `text`, and `data` how each series was read."""

    command: Literal["run"]
    job: dict[str, str]
    title: str | None
    model: str
    data: list[dict[str, Any]]
    results: list[Row]
    tables: NotRequired[dict[str, Exhibit]]


class Line(TypedDict):
    name: str
    x: list[float]
    y: list[Number]
    style: Literal["line", "points"]


class Chart(TypedDict):
    title: str
    x_label: str
    y_label: str
    log_x: bool
    lines: list[Line]


class PortfolioDocument(Head, Tails):
    """The result of a command for one kind of portfolio. `tables` and `charts` go by name."""

    command: Literal["book", "credit", "catastrophe"]
    title: str
    description: list[str]
    assumptions: list[str]
    results: list[Row]
    tables: dict[str, Exhibit]
    charts: dict[str, Chart]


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
    command: Literal["backtest"]
    input: dict[str, Any]
    results: list[BacktestRow]
    days: Days
    convention: NotRequired[str]  # how a file's own forecasts were read


RiskDocument: TypeAlias = ReportDocument | JobDocument | PortfolioDocument
Document: TypeAlias = RiskDocument | BacktestDocument
