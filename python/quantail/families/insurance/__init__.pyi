from ._aggregate import AggregateLoss as AggregateLoss
from ._conditional import AsmussenKroese as AsmussenKroese
from ._frequency_fit import fit_frequency as fit_frequency
from ._mixtures import ConditionalMixture as ConditionalMixture, ScalingMixture as ScalingMixture
