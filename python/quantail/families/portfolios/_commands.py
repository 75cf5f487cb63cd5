"""`quantail book`, and this family's tables for `quantail inspect`."""

from dataclasses import dataclass, fields
from typing import Any

from quantail import _checks
from quantail.cases import (
    MOST_DAYS,
    Case,
    FileCommand,
    Inputs,
    RiskCommand,
    SeriesCommand,
    TableKind,
    flag_of,
    option,
    reading,
)
from quantail.errors import InputError
from quantail.factors.internal import VOLATILITY_FILTERS
from quantail.io import OPTIONS, Series

_GO_WITH = {
    "curves": ["read_curves", "spreads"],
    "covariance": ["read_covariance", "repair"],
    "history": ["read_history", "moves"],
    "stress": ["stress_others", "read_stress"],
    "what_if": ["read_what_if"],
    "liquidity_horizons": ["read_horizons"],
}


@dataclass(kw_only=True)
class _Market:
    prices: str | list[str] | None = option(
        "Daily prices and exchange rates; repeat it for several files.", metavar="FILE"
    )
    base: str | None = option("The figures' currency; by default the file's.", metavar="USD")
    curves: dict[str, str] = option(
        "A currency's daily yields by tenor.", {}, flag="--curve", metavar="USD=FILE"
    )
    spreads: dict[str, str] = option(
        "The series that moves a bond's spread, or those of a currency's bonds.",
        {},
        flag="--spread",
        metavar="BOND=SERIES",
    )
    proxies: dict[str, str] = option(
        "The series that stands in before a young one starts.",
        {},
        flag="--proxy",
        metavar="NEW=OLD",
    )
    volatility_factors: dict[str, str] = option(
        "The series in the prices that moves an underlying's volatilities.",
        {},
        flag="--volatility-factor",
        metavar="SPX=VIX",
    )
    dividends: dict[str, float] = option(
        "A continuous yield, or a foreign rate.", {}, flag="--dividend", metavar="SPX=0.02"
    )
    cash_dividends: dict[str, float] = option(
        "A share's dividend, by its ex-date.",
        {},
        flag="--cash-dividend",
        metavar="ACME:2027-03-15=1.5",
    )
    spots: dict[str, float] = option(
        "Today's price; by default the last one.", {}, flag="--spot", metavar="SPX=5000"
    )
    rate: float | dict[str, float] | None = option(
        "The continuously compounded interest rate, or each currency's; 0 by default.",
        metavar="0.04|EUR=0.02",
    )
    date: str | None = option(
        "Today, at which the prices are cut; by default their last day.", metavar="YYYY-MM-DD"
    )
    exercise: str | None = option("For all the options.", choices=("european", "american"))
    read_prices: dict[str, Any] = reading(
        "the prices",
        "--prices-option",
        *("date_column", "time_column", "missing", "duplicates", "series", "kind"),
    )
    read_curves: dict[str, Any] = reading(
        "the curves",
        "--curve-option",
        *("date_column", "missing", "duplicates", "series"),
    )

    @property
    def holds_positions(self) -> bool:
        return bool(self.prices or self.curves)

    @property
    def price_files(self) -> list[str]:
        return [self.prices] if isinstance(self.prices, str) else list(self.prices or ())

    @property
    def cash_dividends_by_share(self) -> dict[str, dict[str, float]]:
        shares: dict[str, dict[str, float]] = {}
        for entry, amount in self.cash_dividends.items():
            share, _, day = entry.rpartition(":")
            _checks.day(f"the date of --cash-dividend {entry}", day)
            shares.setdefault(share, {})[day] = amount
        return shares


@dataclass(kw_only=True)
class _Questions:
    stressed: str | None = option(
        "Add the figures of this period, or of the book's worst year.", metavar="auto|FROM:TO"
    )
    stress: str | None = option("Named shocks by factor, or past date ranges.", metavar="FILE")
    stress_others: str = option(
        "What the factors do that a stress leaves out.", "still", choices=("still", "follow")
    )
    reverse: float | None = option("Find this loss's chance, and the ways to it.", metavar="LOSS")
    by: list[str] = option("A column of desks; repeat it for lower levels.", [], metavar="COLUMN")
    what_if: str | None = option("Find the change that these trades make.", metavar="FILE")
    liquidity_horizons: str | None = option(
        "Each factor's, for Basel's liquidity-adjusted ES.", metavar="FILE"
    )
    read_stress: dict[str, Any] = reading("the stresses", "--stress-option")
    read_what_if: dict[str, Any] = reading("the trades", "--what-if-option")
    read_horizons: dict[str, Any] = reading("the horizons", "--liquidity-horizons-option")


@dataclass(kw_only=True)
class _ForPositions(_Questions, _Market):
    volatility: str = option(
        "For filtered historical simulation.", "ewma", choices=VOLATILITY_FILTERS
    )
    decay: float = option("Of the ewma volatility.", 0.94)
    t_copula: str = option(
        "Add a model in which each factor has its own tail. By default, for a book with exchange "
        "rates or yields.",
        "auto",
        choices=("auto", "yes", "no"),
    )


@dataclass(kw_only=True)
class _ForHistories:
    horizon: int = option("In trading days.", 1, metavar="DAYS")
    window: int | None = option("Keep only the latest so many daily moves.", metavar="DAYS")
    replicates: int = option("Bootstrap samples for the estimation error; 0 for none.", 200)


@dataclass(kw_only=True)
class _ForSensitivities:
    covariance: str | None = option(
        "Makes FILE a table of sensitivities to these factors.", metavar="FILE"
    )
    history: str | None = option("The same, with the factors' daily history.", metavar="FILE")
    moves: dict[str, str] = option(
        "How the factors that start with a name move: by changes as given, or as levels in "
        "relative, percent, absolute, bp or discount terms.",
        {},
        metavar="all=changes",
    )
    trades: list[str] = option(
        "Keep only this trade's sensitivities; repeat it for several.",
        [],
        flag="--trade",
        metavar="NAME",
    )
    missing: str = option("For a factor with no variance.", "error", choices=("error", "zero"))
    scheme: str | None = option(
        "The finite differences behind the deltas. ORE's are forward by default.",
        choices=("central", "forward", "backward"),
    )
    repair: bool = option("Raise the covariance's negative eigenvalues to 0.", False)
    read_covariance: dict[str, Any] = reading("the covariance", "--covariance-option")
    read_history: dict[str, Any] = reading(
        "the history", "--history-option", *("date_column", "missing", "duplicates", "series")
    )


@dataclass(kw_only=True)
class Book(_ForSensitivities, _ForHistories, _ForPositions, FileCommand, RiskCommand):
    """VaR and ES of a trading book, from its positions or its sensitivities.

    FILE holds positions if --prices is given: a desk's table or a broker's export. With
    --covariance or --history, it holds deltas and gammas, as ORE writes them. The level is 0.99 by
    default.
    """

    name = "book"
    samples: int = option("Scenarios in each simulation.", 100_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(map(bool, [self.holds_positions, self.covariance, self.history])) != 1:
            raise InputError(
                "give either --prices, for positions, or --covariance or --history, for "
                "sensitivities."
            )
        others, flag = (
            (_ForSensitivities, "--covariance or --history")
            if self.holds_positions
            else (_ForPositions, "--prices")
        )
        self.do_without([own.name for own in fields(others)], f"goes with {flag}; leave it out")
        if self.covariance:
            names = [own.name for own in fields(_ForHistories)]
            self.do_without(names, "goes with --prices or --history; leave it out")
        _checks.one_of("--t-copula", self.t_copula, "auto", "yes", "no")
        _checks.whole("--samples", self.samples, 100, 10**13)
        _checks.whole("--horizon", self.horizon, 1, MOST_DAYS)
        _checks.one_of("--volatility", self.volatility, *VOLATILITY_FILTERS)
        if self.date is not None:
            _checks.day("--date", self.date)
        if self.reverse is not None:
            _checks.number("--reverse", self.reverse)
        if self.stressed not in (None, "auto") and str(self.stressed).count(":") != 1:
            raise InputError(
                f"--stressed is {self.stressed!r}; give auto, or a period such as "
                "2008-09-01:2009-08-31."
            )
        flags = {own.name: flag_of(own) for own in fields(self)}
        for name, options in _GO_WITH.items():
            if not getattr(self, name):
                self.refuse(options, f"goes with {flags[name]}; leave it out")

    def case(self, inputs: Inputs) -> Case:
        from quantail.families.portfolios.book_command._case import book_case
        from quantail.families.portfolios.sensitivities._case import sensitivity_case

        return (book_case if self.holds_positions else sensitivity_case)(self, inputs)


@dataclass(kw_only=True)
class BookSeries(_Market, SeriesCommand):
    """With --prices, the file holds positions, and the series is their loss on each past day."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.holds_positions:
            self.do_without([own.name for own in fields(_Market)], "goes with --prices")
            return
        self.refuse(["value", "var"], "is for a series; leave it or --prices out")
        for name in sorted(self.read.keys() - OPTIONS):
            raise InputError(
                f"--{name.replace('_', '-')} is for a series, and with --prices the file holds "
                "positions; leave it out, or give it in a --prices-option."
            )

    def described_series(self, inputs: Inputs) -> tuple[Series, list[str], str]:
        if not self.holds_positions:
            return super().described_series(inputs)
        from quantail.families.portfolios.book_command._case import past_losses

        market = {own.name: getattr(self, own.name) for own in fields(_Market)}
        return past_losses(Book(file=self.file, read=self.read, **market), inputs)


COMMANDS = [Book]
SERIES_SOURCES = [BookSeries]


def table_kinds(_: Any) -> dict[str, TableKind]:
    from quantail.families.portfolios.positions._files import POSITION_SCHEMAS, positions_of
    from quantail.families.portfolios.sensitivities._table import SENSITIVITIES, sensitivities_of

    positions, holdings = POSITION_SCHEMAS
    return {
        "positions": TableKind([positions], [holdings], positions_of, guessed=[holdings]),
        "sensitivities": TableKind([SENSITIVITIES], [], sensitivities_of),
    }
