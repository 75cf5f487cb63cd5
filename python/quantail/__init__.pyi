from . import (
    analysis as analysis,
    bounds as bounds,
    errors as errors,
    factors as factors,
    measures as measures,
    methods as methods,
    models as models,
    plots as plots,
)
from ._checkpoint import load_checkpoint as load_checkpoint
from ._core import __version__ as __version__, instruction_set as instruction_set
from ._estimate import estimate as estimate
from ._result import Estimate as Estimate
from .analysis import backtest as backtest, bootstrap as bootstrap, contributions as contributions
from .bounds import Bounds as Bounds, moment_bounds as moment_bounds
from .errors import InputError as InputError, QuantailWarning as QuantailWarning
from .factors import Marginals as Marginals, Normal as Normal, StudentT as StudentT, fit as fit
from .io._covariance import read_covariance as read_covariance
from .io._positions import read_positions as read_positions
from .io._series import read_series as read_series
from .io._weights import read_weights as read_weights
from .jobs import run_job as run_job
from .measures import (
    ES as ES,
    Distortion as Distortion,
    PowerTail as PowerTail,
    TailProbability as TailProbability,
    VaR as VaR,
)
from .models import (
    GBM as GBM,
    AggregateLoss as AggregateLoss,
    BlackBox as BlackBox,
    DeltaGamma as DeltaGamma,
    Diffusion as Diffusion,
    Discrete as Discrete,
    Empirical as Empirical,
    Heston as Heston,
    LinearPortfolio as LinearPortfolio,
    OptionBook as OptionBook,
    WeightedSample as WeightedSample,
    fit_tail as fit_tail,
)
from .report._document import load_result as load_result
