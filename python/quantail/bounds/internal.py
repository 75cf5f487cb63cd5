"""What the other packages use of this one, beside its public names."""

from quantail.bounds._least_shortfall import least_shortfall as least_shortfall
from quantail.bounds._pareto_region import LEAST_SHAPE as LEAST_SHAPE, Excesses as Excesses
from quantail.bounds._pareto_tails import ParetoTails as ParetoTails
