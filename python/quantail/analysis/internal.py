"""What the other packages use of this one, beside its public names."""

from quantail.analysis._exceedances import shortfall_test as shortfall_test
from quantail.analysis._refits import errors_by_refitting as errors_by_refitting
