"""Which method a name stands for, model by model."""

from functools import lru_cache

from quantail import _checks, models
from quantail.errors import InputError
from quantail.factors import Marginals
from quantail.factors._laws import Elliptical
from quantail.methods._base import Method
from quantail.methods._exact import Exact, ExactMethod, ExactOrSimulate
from quantail.methods._sample import ReadSample
from quantail.methods._tilts import Best, Plain

_NAMES = ("auto", "exact", "plain", "simulate")


def _with_exact(exact: ExactMethod, plain: Method, best: Method) -> dict[str, Method]:
    return {"auto": ExactOrSimulate(exact, best), "exact": exact, "plain": plain, "simulate": best}


@lru_cache
def _offered(kind: type) -> dict[str, Method] | None:
    """The larger methods are imported only for the models that have them."""
    if issubclass(kind, models.Empirical | models.WeightedSample):
        return {"auto": ReadSample(), "exact": ReadSample()}
    if issubclass(kind, models.ParetoTail | models.Discrete):
        return {"auto": Exact(), "exact": Exact()}
    if issubclass(kind, models.LinearPortfolio | models.DeltaGamma):
        return _with_exact(Exact(), Plain(), Best())
    if issubclass(kind, models.OptionBook):
        return {"auto": Best(), "plain": Plain(), "simulate": Best()}
    if issubclass(kind, models.AggregateLoss):
        from quantail.methods._conditional import AsmussenKroese
        from quantail.methods._fft import Fourier
        from quantail.methods._mixtures import PlainClaims

        return _with_exact(Fourier(), PlainClaims(), AsmussenKroese(tilted=True))
    if issubclass(kind, models.GBM | models.Heston | models.Diffusion):
        from quantail.methods._drifts import BestPaths, ExactGBM, PlainPaths

        if issubclass(kind, models.GBM):
            return _with_exact(ExactGBM(), PlainPaths(), BestPaths())
        return {"auto": BestPaths(), "plain": PlainPaths(), "simulate": BestPaths()}
    if issubclass(kind, models.BlackBox):
        from quantail.methods._black_box import GuidedCalls, PlainCalls

        return {"auto": GuidedCalls(), "plain": PlainCalls(), "simulate": GuidedCalls()}
    return None


def choose(model: object, method: object) -> Method:
    kind: type = type(model)
    offered = _offered(kind)
    if offered and isinstance(method, str) and method in offered:
        return offered[method]
    if isinstance(model, Elliptical | Marginals):
        raise InputError(
            f"model is {model}, a law of risk factors and not of a loss; give "
            "LinearPortfolio(weights, factors), where a weight of 1 loses when the "
            "factor falls, or "
            "BlackBox(loss, factors)."
        )
    if offered is None:
        raise InputError(f"model is {_checks.show(model)}; give one such as Empirical(losses).")
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method not in _NAMES:
        raise InputError(
            f"method is {_checks.show(method)}; give {', '.join(map(repr, _NAMES))} or an object "
            "from quantail.methods."
        )
    raise InputError(
        f"method is {method!r}, which {kind.__name__} does not have; give "
        f"{' or '.join(map(repr, offered))}."
    )
