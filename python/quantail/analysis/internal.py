"""What the other packages use of this one, beside its public names."""

from quantail.analysis._exceedances import shortfall_test as shortfall_test
from quantail.analysis._horizon import (
    MOST_DAYS as MOST_DAYS,
    MOST_PATHS as MOST_PATHS,
    Horizon as Horizon,
)
from quantail.analysis._marginal import FAMILIES as FAMILIES, fit_marginal as fit_marginal
from quantail.analysis._volatility import (
    VOLATILITY_FILTERS as VOLATILITY_FILTERS,
    fit_volatility as fit_volatility,
)
