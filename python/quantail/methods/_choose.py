"""Which method a name stands for, model by model."""

from quantail import _checks
from quantail.errors import InputError
from quantail.factors import Marginals
from quantail.factors._laws import Elliptical
from quantail.methods._base import Method
from quantail.methods._black_box import GuidedCalls, PlainCalls
from quantail.methods._conditional import AsmussenKroese, ExactOrSimulate
from quantail.methods._drifts import BestPaths, ExactGBM, PlainPaths
from quantail.methods._exact import Exact
from quantail.methods._fft import Fourier
from quantail.methods._mixtures import PlainClaims
from quantail.methods._sample import ReadSample
from quantail.methods._tilts import Best, Plain
from quantail.models import (
    GBM,
    AggregateLoss,
    BlackBox,
    DeltaGamma,
    Diffusion,
    Empirical,
    Heston,
    LinearPortfolio,
    Model,
    OptionBook,
    ParetoTail,
    WeightedSample,
)

_NAMES = ("auto", "exact", "plain", "simulate")
_SAMPLE: dict[str, Method] = {"auto": ReadSample(), "exact": ReadSample()}
_SIMULATED: dict[str, Method] = {"auto": Best(), "plain": Plain(), "simulate": Best()}
_SOLVED = _SIMULATED | {"auto": Exact(), "exact": Exact()}
_PATHS: dict[str, Method] = {"auto": BestPaths(), "plain": PlainPaths(), "simulate": BestPaths()}
_OFFERED: dict[type[Model], dict[str, Method]] = {
    Empirical: _SAMPLE,
    WeightedSample: _SAMPLE,
    LinearPortfolio: _SOLVED,
    DeltaGamma: _SOLVED,
    OptionBook: _SIMULATED,
    ParetoTail: {"auto": Exact(), "exact": Exact()},
    AggregateLoss: {
        "auto": ExactOrSimulate(),
        "exact": Fourier(),
        "plain": PlainClaims(),
        "simulate": AsmussenKroese(tilted=True),
    },
    GBM: _PATHS | {"auto": ExactGBM(or_simulate=True), "exact": ExactGBM(or_simulate=False)},
    Heston: _PATHS,
    Diffusion: _PATHS,
    BlackBox: {"auto": GuidedCalls(), "plain": PlainCalls(), "simulate": GuidedCalls()},
}


def choose(model: object, method: object) -> Method:
    if isinstance(model, Elliptical | Marginals):
        raise InputError(
            f"model is {model}, a law of risk factors and not of a loss; give "
            "LinearPortfolio(weights, factors), where a weight of 1 loses when the "
            "factor falls, or "
            "BlackBox(loss, factors)."
        )
    offered = next((names for kind, names in _OFFERED.items() if isinstance(model, kind)), None)
    if offered is None:
        raise InputError(f"model is {_checks.show(model)}; give one such as Empirical(losses).")
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method not in _NAMES:
        raise InputError(
            f"method is {_checks.show(method)}; give {', '.join(map(repr, _NAMES))} or an object "
            "from quantail.methods."
        )
    if method not in offered:
        raise InputError(
            f"method is {method!r}, which {type(model).__name__} does not have; give "
            f"{' or '.join(map(repr, offered))}."
        )
    return offered[method]
