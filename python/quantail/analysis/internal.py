"""What the other packages use of this one, beside its public names."""

from quantail.analysis._bootstrap import errors_of_factors as errors_of_factors
from quantail.analysis._estimation_error import errors_of_fits as errors_of_fits
from quantail.analysis._exceedances import shortfall_test as shortfall_test
from quantail.analysis._refits import (
    errors_by_refitting as errors_by_refitting,
    errors_of_overlapping as errors_of_overlapping,
)
from quantail.analysis.model_error._chi_square import ChiSquareBall as ChiSquareBall
from quantail.analysis.model_error._dependence import AnyDependence as AnyDependence
from quantail.analysis.model_error._doubt import Doubt as Doubt
from quantail.analysis.model_error._frequency import (
    FrequencyBand as FrequencyBand,
    factor_to_reach as factor_to_reach,
)
from quantail.analysis.model_error._moments import SameMoments as SameMoments
from quantail.analysis.model_error._rivals import rough_figures as rough_figures
from quantail.analysis.model_error._tail import SampleTail as SampleTail
