from . import (
    analysis as analysis,
    bounds as bounds,
    copulas as copulas,
    errors as errors,
    factors as factors,
    measures as measures,
    methods as methods,
    models as models,
    plots as plots,
)
from ._core import __version__ as __version__, instruction_set as instruction_set
from .analysis import (
    backtest as backtest,
    bootstrap as bootstrap,
    contributions as contributions,
    doubt_factor as doubt_factor,
    estimation_error as estimation_error,
    model_bounds as model_bounds,
    rivals as rivals,
    tail_bounds as tail_bounds,
)
from .bounds import Bounds as Bounds, moment_bounds as moment_bounds
from .engine import Estimate as Estimate, estimate as estimate, load_checkpoint as load_checkpoint
from .errors import InputError as InputError, QuantailWarning as QuantailWarning
from .factors import Marginals as Marginals, Normal as Normal, StudentT as StudentT, fit as fit
from .families.black_box import BlackBox as BlackBox
from .families.credit import (
    CreditPortfolio as CreditPortfolio,
    MigrationPortfolio as MigrationPortfolio,
    capital_bridge as capital_bridge,
    fit_defaults as fit_defaults,
    irb_capital as irb_capital,
    read_loans as read_loans,
)
from .families.diffusions import GBM as GBM, Diffusion as Diffusion, Heston as Heston
from .families.insurance import (
    AggregateLoss as AggregateLoss,
    EventLosses as EventLosses,
    Layer as Layer,
    Total as Total,
    dependence_bounds as dependence_bounds,
    read_events as read_events,
    read_years as read_years,
)
from .families.portfolios import (
    DeltaGamma as DeltaGamma,
    LinearPortfolio as LinearPortfolio,
    OptionBook as OptionBook,
    read_positions as read_positions,
    read_sensitivities as read_sensitivities,
)
from .families.samples import (
    Discrete as Discrete,
    Empirical as Empirical,
    WeightedSample as WeightedSample,
    fit_tail as fit_tail,
)
from .io import (
    read_covariance as read_covariance,
    read_series as read_series,
    read_weights as read_weights,
)
from .jobs import ask as ask, inspect_file as inspect_file, run_job as run_job, tell as tell
from .measures import (
    ES as ES,
    Distortion as Distortion,
    PowerTail as PowerTail,
    TailProbability as TailProbability,
    VaR as VaR,
)
from .report import load_result as load_result
