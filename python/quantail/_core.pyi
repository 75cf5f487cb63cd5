import enum
from collections.abc import Callable, Sequence
from typing import TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

__version__: str
MAX_MOMENTS: int
MAX_PATH_VARIABLES: int
MAX_STEPS: int
MAX_BLOCK_SIZE: int
SECTIONS: int

def instruction_set() -> str: ...

class VaR:
    level: float
    def __init__(self, level: float) -> None: ...

class ES:
    level: float
    def __init__(self, level: float) -> None: ...

class TailProbability:
    def __init__(self, threshold: float) -> None: ...

class Distortion:
    def __init__(self, g: Callable[[_Floats], _Floats], concurrent: bool = False) -> None: ...
    @staticmethod
    def power_tail(level: float, gamma: float) -> Distortion: ...
    def __call__(self, u: _Floats) -> _Floats: ...
    @property
    def reach(self) -> float: ...
    @property
    def exponent(self) -> float: ...

_Measure: TypeAlias = VaR | ES | TailProbability | Distortion

class Caveat(enum.Enum):
    beyond_sample = 0
    too_little_weight = 1
    degenerate_weights = 2
    few_tail_points = 3
    diverges = 4
    infinite_variance = 5
    heavy_tailed_error = 6
    tolerance_not_met = 7
    unfinished_search = 8
    heavy_summands = 9
    stray_scenarios = 10
    pilot_disagrees = 11
    too_much_weight = 12
    flat_tail = 13
    may_diverge = 14
    no_guide = 15
    no_room_to_learn = 16
    too_few_rounds = 17
    remote_scenarios = 18
    narrow_band = 19

class Estimate:
    value: float
    standard_error: float
    lower: float
    upper: float
    n: int
    diagnostics: dict[str, float]
    caveats: list[Caveat]
    section_errors: list[float]
    pareto_k: float
    def describe(self, caveat: Caveat) -> str: ...

class RandomStream:
    def __init__(self, seed: int, stream: int = 0) -> None: ...
    def uniform(self, first: int, out: _Floats) -> None: ...
    def normal(self, first: int, out: _Floats) -> None: ...
    def gamma(self, shape: float, first: int, out: _Floats) -> None: ...

class Sample:
    @staticmethod
    def empirical(losses: _Floats, weights: _Floats | None) -> Sample: ...
    @staticmethod
    def importance(losses: _Floats, log_likelihood_ratios: _Floats) -> Sample: ...
    def estimate(self, measures: Sequence[_Measure], threads: int) -> list[Estimate]: ...

class Run:
    def __init__(self, n: int, seed: int, rtol: float) -> None: ...

class Sampler:
    @property
    def pilot_size(self) -> int: ...
    @property
    def tail_index(self) -> float: ...
    def draw(
        self, seed: int, first_row: int, rows: int, size: int, threads: int
    ) -> tuple[_Floats, _Floats]: ...
    def simulate(
        self,
        measures: Sequence[_Measure],
        run: Run,
        threads: int,
        cluster: Callable[[list[bytes]], Callable[[], bytes]] | None = ...,
    ) -> list[Estimate]: ...
    def run_job(self, measures: Sequence[_Measure], threads: int, job: bytes) -> bytes: ...
    def bisect_var(
        self, measure: VaR, run: Run, start: float, tolerance: float, threads: int
    ) -> float: ...

class FunctionSampler(Sampler):
    def __init__(self, draw: Callable[[int, int, int], tuple[_Floats, _Floats]]) -> None: ...

class Record(Sampler):
    def __init__(self, sampler: Sampler, most: int, most_factors: int) -> None: ...
    @property
    def sampler(self) -> Sampler: ...
    @property
    def drawn(self) -> int: ...
    def blocks(self, end: int) -> list[tuple[tuple[int, int], int]]: ...
    def scenarios(
        self, seed: int, blocks: Sequence[tuple[int, int]], with_factors: bool, threads: int
    ) -> tuple[_Floats, _Floats, _Floats]: ...

def width_ratio(value: float, width: float, few_tail_points: bool, rtol: float) -> float: ...
def needed_growth(ratio: float) -> float: ...

class LinearLoss:
    def __init__(self, location: float, scale: float, df: float) -> None: ...

class TiltSettings:
    def __init__(self, aims: Sequence[float], stratified: bool) -> None: ...

def choose_aims(loss: LinearLoss, measures: Sequence[_Measure]) -> list[float]: ...
def choose_settings(loss: LinearLoss, measures: Sequence[_Measure]) -> TiltSettings: ...

class TiltedSampler(Sampler):
    def __init__(self, loss: LinearLoss, settings: TiltSettings) -> None: ...

def student_tail(x: _Floats, df: float) -> _Floats: ...
def student_quantile(tail: float, df: float) -> float: ...
def log_gamma_ratio(a: float, b: float) -> float: ...

class TiltRule(enum.Enum):
    ghs = 0
    laplace = 1
    optimal = 2

class QuadraticForm:
    constant: float
    linear: list[float]
    quadratic: list[float]
    scale: float
    df: float
    supremum: float
    tail_index: float
    def __init__(self, constant: float, linear: _Floats, quadratic: _Floats, df: float) -> None: ...
    def survival(self, x: _Floats) -> _Floats: ...
    def quantile(self, level: float) -> float: ...
    def upper_quantile(self, tail: float) -> float: ...
    def expected_excess(self, x: float) -> float: ...
    def second_survival(self, x: float) -> float: ...
    def second_expected_excess(self, x: float) -> float: ...
    def tilt(self, x: float, rule: TiltRule) -> float: ...
    def log_transform(self, x: float, theta: float) -> float: ...
    def second_moment(self, x: float, theta: float) -> float: ...

class Market:
    def __init__(
        self,
        spots: Sequence[float],
        horizon: float,
        rate: float,
        log_returns: bool,
        dividends: Sequence[float],
        volatility_factors: Sequence[int | None],
        cash_dividends: Sequence[Sequence[tuple[float, float]]] = ...,
    ) -> None: ...
    def greeks(self, terms: _Floats) -> _Floats: ...
    def implied_volatilities(self, terms: _Floats, prices: Sequence[float]) -> _Floats: ...

class Revaluation:
    def losses(self, factors: _Floats) -> _Floats: ...
    def factor_effects(self, factors: _Floats) -> _Floats: ...
    def fit_guide(
        self, mean: _Floats, shape: _Floats, df: float
    ) -> tuple[list[float], _Floats, float]: ...

class Holding(Revaluation):
    values: list[float]

class OptionBook(Holding):
    def __init__(self, terms: _Floats, market: Market) -> None: ...
    def losses_by_position(self, factors: _Floats) -> _Floats: ...
    def losses_by_underlying(self, factors: _Floats) -> _Floats: ...

class Ladders(Holding):
    def __init__(self, book: OptionBook, centres: _Floats, scales: _Floats) -> None: ...

class Book(Revaluation):
    def __init__(
        self,
        factor_count: int,
        holdings: Sequence[Holding],
        crosses: Sequence[tuple[Sequence[int], Sequence[int]]],
        log_returns: bool,
    ) -> None: ...
    def losses_by_position(self, factors: _Floats) -> _Floats: ...

def cash(amounts: Sequence[float]) -> Holding: ...
def forwards(terms: _Floats, market: Market) -> Holding: ...
def bonds(terms: _Floats, horizon: float) -> Holding: ...
def bond_prices(terms: _Floats) -> list[list[float]]: ...
def bond_yields(terms: _Floats, prices: Sequence[float]) -> list[float]: ...
def converted(holding: Holding, today: float, factor: int, log_returns: bool) -> Holding: ...

class QuantileTable:
    def __init__(self, reach: float, cells: int, below: _Floats, above: _Floats) -> None: ...
    @staticmethod
    def nodes(reach: float, cells: int) -> list[float]: ...

class MarginalMap:
    def __init__(
        self, tables: Sequence[QuantileTable], locations: _Floats, scales: _Floats
    ) -> None: ...
    def apply(self, rows: _Floats) -> _Floats: ...

class ThroughMarginals(Revaluation):
    def __init__(self, loss: Revaluation, map: MarginalMap, index: float) -> None: ...

class GuidedModel:
    def __init__(
        self,
        guide: QuadraticForm,
        mean: _Floats,
        root: _Floats,
        book: Revaluation | None,
        single_precision: bool = False,
        triangular: bool = False,
        left: _Floats | None = None,
        right: _Floats | None = None,
    ) -> None: ...

class GuidedSampler(Sampler):
    guide_share: float
    samples_lines: bool
    samples_rays: bool
    @staticmethod
    def plain(model: GuidedModel) -> GuidedSampler: ...
    @staticmethod
    def tilted(
        model: GuidedModel,
        measures: Sequence[_Measure],
        rule: TiltRule,
        stratified: bool,
        aim: float | None,
        run: Run,
    ) -> GuidedSampler: ...
    @staticmethod
    def adaptive(
        model: GuidedModel, measures: Sequence[_Measure], run: Run, threads: int, lines: bool = True
    ) -> GuidedSampler: ...

class CreditPortfolio:
    def __init__(
        self,
        terms: Sequence[NDArray[np.generic]],
        sectors: _Floats,
        df: float,
        stresses: Sequence[tuple[_Floats, float]],
        comonotone_lgds: bool,
    ) -> None: ...

class CreditParts:
    typical: _Floats
    scenarios: _Floats
    def values(self, grouping: int) -> _Floats: ...
    def standard_errors(self, grouping: int) -> _Floats: ...

class CreditTail:
    pilot_size: int
    design_points: int
    large_obligors: int
    def estimate(self, measure: _Measure) -> tuple[Estimate, float] | None: ...
    def contributions(
        self, level: float, groupings: Sequence[NDArray[np.uint32]], scenarios: int, threads: int
    ) -> list[CreditParts]: ...
    def draw(self, blocks: int) -> tuple[_Floats, _Floats]: ...

class CreditTransform:
    def __init__(
        self,
        terms: Sequence[NDArray[np.generic]],
        sectors: _Floats,
        df: float,
        stresses: Sequence[tuple[_Floats, float]],
        comonotone_lgds: bool,
    ) -> None: ...
    def tail(self, measures: Sequence[_Measure], run: Run, threads: int) -> CreditTail | None: ...

class CreditSampler(Sampler):
    design_points: int
    drawn: int
    def keep_defaults(self, most_bytes: int) -> None: ...
    @staticmethod
    def plain(portfolio: CreditPortfolio) -> CreditSampler: ...
    @staticmethod
    def two_step(
        portfolio: CreditPortfolio, measures: Sequence[_Measure], threads: int
    ) -> CreditSampler: ...
    @staticmethod
    def adaptive(
        portfolio: CreditPortfolio, measures: Sequence[_Measure], run: Run, threads: int
    ) -> CreditSampler: ...
    def sections(
        self,
        seed: int,
        blocks: Sequence[Sequence[tuple[int, int]]],
        band: tuple[float, float, float],
        threads: int,
    ) -> list[tuple[int, _Floats, _Floats]]: ...

_Vectorised: TypeAlias = Callable[[_Floats], _Floats]

class Severity:
    def __init__(
        self,
        claims: _Vectorised,
        survivals: _Vectorised,
        log_densities: _Vectorised,
        tail_index: float,
        depth: float,
        knots: _Floats,
    ) -> None: ...
    @staticmethod
    def generalised_pareto(shape: float, location: float, scale: float) -> Severity: ...
    @staticmethod
    def lognormal(shape: float, location: float, scale: float) -> Severity: ...
    @staticmethod
    def weibull(shape: float, location: float, scale: float) -> Severity: ...
    @staticmethod
    def discrete(
        values: _Floats, probabilities: _Floats, tail: Severity | None = ...
    ) -> Severity: ...
    @staticmethod
    def tabulated(hazards: _Floats, values: _Floats, shape: float, scale: float) -> Severity: ...
    @property
    def tail_index(self) -> float: ...
    def claims(self, hazards: _Floats) -> _Floats: ...
    def survivals(self, values: _Floats) -> _Floats: ...
    def knots(self) -> list[float]: ...
    def sliced(self, slices: Sequence[tuple[float, float]]) -> Severity: ...

class EventLattice:
    nodes: _Floats
    cubic_rates: _Floats
    members: NDArray[np.uint32]
    def __init__(self, events: _Floats) -> None: ...
    def interpolate(self, values: _Floats) -> _Floats: ...

class BetaMixture:
    def __init__(self, events: _Floats) -> None: ...
    def rates_above(self, losses: _Floats) -> _Floats: ...

class Treaty:
    def __init__(
        self,
        deductible: float,
        limit: float,
        aggregate_deductible: float,
        reinstatements: Sequence[float] | None,
        net: bool,
        inuring: bool,
    ) -> None: ...

def treaty_years(
    treaties: Sequence[Treaty], claims: _Floats, counts: NDArray[np.int64]
) -> _Floats: ...

class InsuranceSampler(Sampler):
    @staticmethod
    def of_treaties(loss: AggregateLoss, treaties: Sequence[Treaty]) -> InsuranceSampler: ...
    @staticmethod
    def of_lines(
        lines: Sequence[Severity], family: int, theta: float, root: _Floats, df: float
    ) -> InsuranceSampler: ...
    def aimed_at(
        self, measures: Sequence[_Measure], run: Run, threads: int
    ) -> InsuranceSampler: ...

def rearranged_sums(columns: Sequence[_Floats], tolerance: float) -> _Floats: ...
def power_series(coefficients: _Floats, z: NDArray[np.complex128]) -> NDArray[np.complex128]: ...

class AggregateLoss:
    mean_count: float
    tail_index: float
    def __init__(
        self,
        severity: Severity,
        fixed: int,
        family: int,
        size: float,
        probability: float,
        table: _Floats,
        deductible: float,
        limit: float,
    ) -> None: ...
    def mean_survivals(self, origin: float, step: float, cells: int) -> _Floats: ...
    @overload
    def payment_excess(self, y: float) -> float: ...
    @overload
    def payment_excess(self, y: _Floats) -> _Floats: ...
    def payment_survival(self, y: float) -> float: ...
    def payment_quantile(self, tail: float) -> float: ...

class ClaimSampler(Sampler):
    def __init__(self, loss: AggregateLoss) -> None: ...
    @staticmethod
    def conditional(loss: AggregateLoss, threshold: float, reach: float) -> ClaimSampler: ...
    @staticmethod
    def scaling(loss: AggregateLoss, threshold: float, factor: float) -> ClaimSampler: ...

class ConditionalSample:
    def estimate(self, measure: VaR | ES | TailProbability, threads: int) -> Estimate: ...
    def survival_by_section(self, x: float, threads: int) -> list[float]: ...

class ConditionalEstimator:
    pilot_size: int
    hazard_tilt: float
    settled: bool
    def __init__(self, loss: AggregateLoss, measures: Sequence[_Measure], run: Run) -> None: ...
    def sample(self, seed: int, first: int, count: int, threads: int) -> ConditionalSample: ...

class GBM:
    def __init__(self, x0: float, drift: float, volatility: float, euler: bool) -> None: ...

class Heston:
    def __init__(
        self, x0: float, drift: float, v0: float, kappa: float, theta: float, xi: float, rho: float
    ) -> None: ...

class Diffusion:
    def __init__(
        self,
        x0: _Floats,
        motions: int,
        drift: Callable[[float, _Floats], _Floats],
        diffusion: Callable[[float, _Floats, _Floats], _Floats],
        loss: _Vectorised,
    ) -> None: ...

class PathLoss:
    def __init__(
        self, process: GBM | Heston | Diffusion, horizon: float, steps: int, worst: bool
    ) -> None: ...

class ElasticityRule(enum.Enum):
    constant = 0
    closed_form = 1
    quadrature = 2
    linear_grid = 3
    cubic_grid = 4

class Elasticity:
    def __init__(
        self, rule: ElasticityRule, value: float = ..., points: int = ..., aim: float | None = ...
    ) -> None: ...

class StepBias:
    value: float
    standard_error: float

class PathSampler(Sampler):
    @staticmethod
    def plain(model: PathLoss) -> PathSampler: ...
    @staticmethod
    def elastic(
        model: PathLoss,
        measures: Sequence[_Measure],
        elasticity: Elasticity,
        run: Run,
        threads: int,
    ) -> PathSampler: ...
    @staticmethod
    def adaptive(
        model: PathLoss, measures: Sequence[_Measure], run: Run, threads: int
    ) -> PathSampler: ...
    def halved(self) -> PathSampler: ...
    def step_bias(self, whole: Estimate, halves: Estimate) -> StepBias: ...

class FactorMap:
    coordinate_count: int
    def __init__(self, mean: _Floats, shape: _Floats, df: float) -> None: ...
    def apply(self, points: _Floats) -> _Floats: ...

class BlackBoxEstimate(Estimate):
    variance_ratio: float

class CountedCalls:
    losses: _Floats
    log_ratios: _Floats
    sections: NDArray[np.uint8]
    def __init__(
        self, losses: _Floats, log_ratios: _Floats, sections: NDArray[np.intp]
    ) -> None: ...
    def results(
        self, measures: Sequence[_Measure], calls: int, threads: int
    ) -> list[BlackBoxEstimate]: ...

class CallMachine:
    size: int
    counted_size: int
    expected_calls: float
    counted: CountedCalls
    fell_back: bool
    facts: dict[str, float]
    def __init__(
        self,
        coordinates: tuple[int, bool, bool],
        measures: Sequence[_Measure],
        run: Run,
        rounds: int,
        plain_seeds: Callable[[], int] | None,
        later: Sequence[_Measure],
    ) -> None: ...
    def points(self, start: int, stop: int) -> _Floats: ...
    def tell(self, losses: _Floats, threads: int) -> None: ...
    def results(self, threads: int) -> list[BlackBoxEstimate]: ...
    def counted_points(self) -> _Floats: ...

class StoredSampler(Sampler):
    def __init__(
        self, losses: _Floats, log_ratios: _Floats, stratified: bool, pilot: tuple[_Floats, _Floats]
    ) -> None: ...

class Garch:
    def __init__(
        self, omega: float, alpha: float, beta: float, start: float, floor: float
    ) -> None: ...
    def filter(self, squares: _Floats) -> _Floats: ...
    def simulate(
        self, shocks: _Floats, places: NDArray[np.int64], thinning: int
    ) -> tuple[_Floats, float]: ...
    def scores(self, squares: _Floats) -> tuple[float, list[float], list[list[float]]]: ...

class MomentClass:
    def __init__(self, moments: Sequence[float], lower: float, upper: float) -> None: ...
    def bounds(self, measure: VaR | ES | TailProbability) -> tuple[float, float]: ...
    @property
    def rounding_error(self) -> float: ...

class FrequencyBand:
    def __init__(self, factor: float) -> None: ...
    def least(self, probability: float) -> float: ...
    def greatest(self, probability: float) -> float: ...
    def lower(self, measure: _Measure) -> _Measure: ...
    def upper(self, measure: _Measure) -> _Measure: ...

def cut_rows(
    text: bytes, start: int, separator: str, width: int, lead: int, kept: Sequence[int], most: int
) -> tuple[int, int, list[str]]: ...
def factorise(column: Sequence[str], count: int) -> tuple[NDArray[np.int32], str]: ...
def read_numbers(
    column: Sequence[str], count: int, decimal: str
) -> tuple[_Floats | None, dict[str, int], bool, bool]: ...
def read_times(column: Sequence[str], count: int) -> NDArray[np.int64] | None: ...
