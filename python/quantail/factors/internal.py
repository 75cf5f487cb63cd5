"""What the other packages use of this one, beside its public names."""

from quantail.factors._access import (
    Factors as Factors,
    GaussianMap as GaussianMap,
    by_factor as by_factor,
    from_joint as from_joint,
    is_discrete as is_discrete,
    joint_of as joint_of,
    log_density_of as log_density_of,
    of_joint as of_joint,
    refit_copula as refit_copula,
    root_of as root_of,
    source_of as source_of,
    tail_index_of as tail_index_of,
    to_joint as to_joint,
)
from quantail.factors._atoms import Atoms as Atoms
from quantail.factors._copula_fit import StudentMarginals as StudentMarginals
from quantail.factors._copulas import (
    Archimedean as Archimedean,
    Clayton as Clayton,
    Gumbel as Gumbel,
    SurvivalClayton as SurvivalClayton,
)
from quantail.factors._distribution import (
    Distribution as Distribution,
    Table as Table,
    parameters as parameters,
    scipy_family as scipy_family,
)
from quantail.factors._elliptical import Elliptical as Elliptical
from quantail.factors._fit import fitted_again as fitted_again, observations as observations
from quantail.factors._garch import LONGEST_FIT as LONGEST_FIT, fit_garch as fit_garch
from quantail.factors._marginals import identity as identity, standardised as standardised
from quantail.factors._quantiles import ContinuedTail as ContinuedTail, UpperTail as UpperTail
from quantail.factors._source import (
    block_rows as block_rows,
    in_order_of_size as in_order_of_size,
    random_for as random_for,
    usual_block as usual_block,
)
from quantail.factors._stale import stale_rows as stale_rows
from quantail.factors._student_fit import climb as climb, one_step as one_step
from quantail.factors._volatility import (
    VOLATILITY_FILTERS as VOLATILITY_FILTERS,
    Volatility as Volatility,
    fit_volatility as fit_volatility,
)
