from ._aggregate import AggregateLoss as AggregateLoss
from ._base import Model as Model
from ._black_box import BlackBox as BlackBox
from ._book import OptionBook as OptionBook
from ._diffusion import Diffusion as Diffusion
from ._discrete import Discrete as Discrete
from ._greeks import Greeks as Greeks
from ._linear import LinearPortfolio as LinearPortfolio
from ._pareto_tail import ParetoTail as ParetoTail, fit_tail as fit_tail
from ._paths import GBM as GBM, Heston as Heston
from ._quadratic import DeltaGamma as DeltaGamma
from ._samples import Empirical as Empirical, WeightedSample as WeightedSample
