"""For each kind of input: a valid one, its damage, and what a user would do with it."""

import contextlib
import functools
import io
import random
import re
import shutil
import signal
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

import quantail as qt
from disguises import judge, tables
from disguises.changes import disguised
from disguises.writing import written as disguise_as_file
from layouts import draw, pick
from mutation import edits
from quantail.cli import main
from quantail.engine import _progress
from support import ROOT
from workbooks import as_ods, as_xls, as_xlsb

RELEASE = ROOT / "tests" / "release" / "0.1.0"
EXAMPLES = ROOT / "examples"
SECONDS = 30  # of processor time, after which a trial counts as a hang; a busy machine adds none
_POSITIONS = (
    b"Symbol,Put/Call,Side,Qty,Multiplier,Strike,Expiry,IV,Note\n"
    b"A,C,Sell,10,100,97.5,2027-03-22,30%,x\nB,P,Buy,5,100,40,2027-06-18,25%,\nA,Stock,Buy,7,,,,,\n"
)
_HOLDINGS = [
    (
        qt.read_weights,
        b"Fund,Ticker,Side,Weight (%)\nStocks,A,long,60\nBonds,B,short,40\nTotal,,,20",
    ),
    (qt.read_covariance, b",A,B,C\nA,0.04,0.01,0\nB,0.01,0.09,0.02\nC,0,0.02,0.16\n"),
    (qt.read_covariance, b"A;4\nB;1,5;9\nC;0;2;16\n"),
    (qt.read_covariance, b"First,Second,Covariance\nA,A,4\nA,B,1\nB,B,9\n"),
    (qt.read_positions, _POSITIONS),
    (
        qt.read_loans,
        b"Loan,Borrower,Sector,EAD,PD (%),Recovery,LGD sd\n1,A,x,100,2,0.4,0.1\n"
        b"2,A,x,5,2,0.5,0\n3,B,y,7,1,0,0\n",
    ),
    (
        qt.read_events,
        b"Id,Rate,Mean,SdevI,SdevC,Exp\n1,0.1,500,300,100,9000\n2,0.02,2000,0,0,8000\n",
    ),
    (
        qt.read_years,
        b"Period,PeriodWeight,EventId,SummaryId,SampleId,Loss\n1,0.25,7,1,-1,100.5\n"
        b"1,0.25,7,1,1,40\n4,0.25,9,1,-1,70\n",
    ),
    (functools.partial(qt.read_years, years=4), b"Year;Weight;Loss\n1;0,1;5\n1;0,1;1\n3;0,5;2\n"),
    (qt.read_positions, _POSITIONS.replace(b"2027-03-22", b"0.25").replace(b"2027-06-18", b"0.5")),
]
_INSURER = b"""measures = [{ type = "VaR", level = 0.9 }]
[model]
type = "Total"
copula = { type = "Gumbel", theta = 2 }
lines.motor = { law = "lognorm", s = 0.5 }
[model.lines.storm]
type = "Layer"
deductible = 2
limit = 5
reinstatements = [1]
side = "net"
model = { type = "EventLosses", rates = [0.5, 0.1], means = [3, 9] }
[run]
"""
_LOSSES = [
    b"Scenario,Probability,Loss\nnone,0.9,0\none,0.08,50\nboth,0.02,100\n",
    b"Weight,Loss\n" + b"".join(b"%d,%d.5\n" % (k % 3 + 1, k * k % 97) for k in range(40)),
    b"year,Line,size\n"
    + b"".join(b"%d,Fire,%d\n" % (80 + k // 20, 9000 // k) for k in range(1, 99)),
]


def _damaged(rng, data, *ways):
    """The first way may need a sound input, so only the last is repeated."""
    data = pick(rng, *ways)(rng, data)
    for _ in range(pick(rng, 0, 0, 1, 3)):
        data = ways[-1](rng, data)
    return data


def _command(*arguments):
    quiet = io.TextIOWrapper(io.BytesIO())
    with contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stopped:
            if stopped.code:
                raise qt.InputError(stopped.code) from None


@functools.lru_cache(300)
def _written(seed, container):
    return draw(seed, [container])


def _read(rng, data, written):
    kind = pick(rng, None, None, "losses", "returns", "pnl")
    options = pick(rng, written.options, written.options | written.answers, {})
    found = qt.read_series(io.BytesIO(data), kind=kind, **options)
    assert np.isfinite(found.gains).all()
    assert repr(found)


def table(rng, folder):
    written = _written(int(rng.integers(200)), "text")
    # Nearly any damage stops an archive or wide characters at the door, so they come less often.
    while b"\0" in written.file and rng.random() < 0.9:
        written = _written(int(rng.integers(200)), "text")
    _read(rng, _damaged(rng, written.file, edits.in_bytes, edits.in_text, edits.in_text), written)


def holdings(rng, folder):
    read, data = pick(rng, *_HOLDINGS)
    found = read(io.BytesIO(_damaged(rng, data, edits.in_bytes, edits.in_text, edits.in_text)))
    if read is qt.read_positions:
        factors = qt.Normal(cov={"A": 0.01, "B": 0.02})
        qt.OptionBook(found, spots=50, factors=factors, horizon=0.04, valuation_date="2026-12-21")


_OPTIONS = [
    {},
    {"skip_unmodelled": True},
    {"skip_unmodelled": True, "table": "all", "defaults": {"currency": "USD"}},
    {"exclude": {"line": 3}, "keep": [4]},
]


def records(rng, folder):
    """Any kind of table in a random disguise, through its own reader or `inspect_file`."""
    own = random.Random(int(rng.integers(2000)))
    known = own.choice(tables.KINDS)(own)
    data = disguise_as_file(own, disguised(own, known)[0])
    ways = [edits.in_a_member] if data.startswith(b"PK") else [edits.in_bytes, *[edits.in_text] * 3]
    data, options = pick(rng, *ways)(rng, data), pick(rng, *_OPTIONS)
    if rng.random() < 0.3:
        account = qt.inspect_file(io.BytesIO(data), **options)
    else:
        account = judge.read_figures(known, data, options)[1]
    assert account["rows"] == account["used"] + sum(x["count"] for x in account["left_out"])


def book(rng, folder):
    positions = (EXAMPLES / "broker_positions.csv").read_bytes()
    prices = (EXAMPLES / "prices.csv").read_bytes().splitlines(keepends=True)
    files = {"positions.csv": positions, "prices.csv": b"".join([prices[0], *prices[-60:]])}
    name = pick(rng, "positions.csv", *files)
    files[name] = _damaged(rng, files[name], edits.in_text)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    more = "--samples", 100, "--replicates", 0, "--moments", 1, "--threads", 1
    more += pick(rng, (), ("--skip-unmodelled",), ("--default", "volatility=0.3"))
    _command("book", folder / "positions.csv", "--prices", folder / "prices.csv", "--json", *more)


def report(rng, folder):
    (folder / "losses.csv").write_bytes(_damaged(rng, data := pick(rng, *_LOSSES), edits.in_text))
    quick = "--samples", 1000, "--replicates", 0, "--seed", 1, *["--annual"] * (b"year" in data)
    _command("report", folder / "losses.csv", "--kind", "losses", "--csv", "-", *quick)


def workbook(rng, folder):
    written = _written(int(rng.integers(20)), "xlsx")
    rows = [["Date", "Close"], *([f"2024-01-{day}", 100.5 + day] for day in range(10, 30))]
    data = pick(rng, written.file, written.file, as_xls(rows), as_xlsb(rows), as_ods(rows))
    ways = [edits.in_a_member] * 3 if data.startswith(b"PK") else []
    _read(rng, _damaged(rng, data, *ways, edits.in_bytes), written)


def parquet(rng, folder):
    def in_metadata(rng, data):
        start = data.rindex(b'{"index_columns"')
        words = list(re.finditer(rb"\w+", data[start : start + 1500]))
        old, new = pick(rng, *words), pick(rng, *words)[0]
        size = len(old[0])
        return data[: start + old.start()] + new.ljust(size)[:size] + data[start + old.end() :]

    written = _written(int(rng.integers(50)), "parquet")
    if isinstance(written.file, bytes):
        _read(rng, _damaged(rng, written.file, in_metadata, edits.in_bytes), written)


def job(rng, folder):
    def small(text):
        """A damaged count may ask for days of honest work, which is no hang."""
        text = re.sub(rb"(?m)^steps = [\d_]{4,}$", b"steps = 200", text)
        return re.sub(rb"(?m)^(n|replicates) = .*$", b"", text).replace(
            b"[run]", b"[run]\nn = 2000\nreplicates = 0"
        )

    text = pick(rng, *sorted(RELEASE.glob("*.toml")), _INSURER)
    text = text if isinstance(text, bytes) else text.read_bytes()
    text = re.sub(rb"(?m)^(#.*|rtol = .*)\n", b"", text)
    (folder / "job.toml").write_bytes(
        small(pick(rng, edits.in_bytes, edits.in_text, *[edits.in_toml] * 4)(rng, text))
    )
    _command("run", folder / "job.toml", "--csv", "-")


def result(rng, folder):
    data = pick(rng, *sorted(RELEASE.glob("*.json"))).read_bytes()
    data = pick(rng, edits.in_bytes, edits.in_text, *[edits.in_json] * 6)(rng, data)
    (folder / "result.json").write_bytes(data)
    stored = qt.load_result(folder / "result.json")
    stored.to_json()
    stored.to_frame()
    if (chance := rng.random()) < 0.02:
        stored.to_html()
    elif chance < 0.1:
        _command("run", folder / "result.json")


def _peak(x):
    return x.max(axis=1)


def _checkpointed(path):
    model = qt.BlackBox(_peak, qt.Normal(cov=[1, 2]))
    return qt.estimate(model, qt.ES(0.9), "plain", 1500, seed=1, checkpoint=path).value


@functools.cache
def _checkpoint():
    with tempfile.TemporaryDirectory() as folder:
        return _checkpointed(path := Path(folder) / "run"), path.read_bytes()


def checkpoint(rng, folder):
    """Beyond not crashing, it must resume to the same figure."""
    (value, data), path = _checkpoint(), folder / "run"
    if rng.random() < 0.2:
        path.write_bytes(_damaged(rng, (RELEASE / "calls.checkpoint").read_bytes(), edits.in_bytes))
        qt.load_checkpoint(path)
        return
    # The first pages hold the structure, and most of the others hold numbers.
    cut = pick(rng, len(data), len(data), 100, 4096 * 5)
    path.write_bytes(_damaged(rng, data[:cut], edits.in_bytes) + data[cut:])
    if rng.random() < 0.3:
        kept = qt.load_checkpoint(path)
        assert (kept.losses == _peak(kept.factors)).all()
    assert _checkpointed(path) == value


# Each stands as often as it is to be tried.
KINDS = [
    *[table] * 7,
    *[holdings] * 4,
    *[records] * 8,
    book,
    report,
    workbook,
    parquet,
    *[job] * 2,
    *[result] * 3,
    checkpoint,
]


class HangError(BaseException):
    pass


def _alarm(*_):
    raise HangError


def trial(number, seed=0):
    """The kind of input, whether it was refused, and the traceback if there was one."""
    rng, kind = np.random.default_rng([seed, number]), KINDS[number % len(KINDS)]
    folder = Path(tempfile.mkdtemp())
    if kind in (job, result):
        for path in [*RELEASE.glob("*.csv"), *RELEASE.glob("*.py")]:
            shutil.copy(path, folder)
    before = signal.signal(signal.SIGPROF, _alarm)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        with warnings.catch_warnings(action="ignore"), _progress.Progress(1, shown=False):
            kind(rng, folder)
    except qt.InputError:
        return kind.__name__, True, None
    except (Exception, HangError):
        return kind.__name__, False, traceback.format_exc(-4)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
        shutil.rmtree(folder)
    return kind.__name__, False, None
