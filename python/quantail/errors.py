"""The errors and warnings of the package."""

__all__ = [
    "BeyondSampleWarning",
    "CheckpointWarning",
    "DataWarning",
    "DegenerateWeightsWarning",
    "DivergenceWarning",
    "ErrorBarWarning",
    "FitWarning",
    "GuideWarning",
    "InputError",
    "LossError",
    "LowLevelWarning",
    "ModelWarning",
    "MomentError",
    "PrecisionWarning",
    "QuantailWarning",
    "SolverError",
    "SplitWarning",
    "StepBiasWarning",
    "ToleranceWarning",
]


class InputError(ValueError):
    """An argument or a file is invalid. The message names it, its value and the remedy.

    Examples
    --------
    >>> import quantail as qt
    >>> try:
    ...     qt.VaR(99)
    ... except qt.InputError as error:
    ...     print(error)
    level is 99; give a confidence level strictly between 0 and 1, such as 0.99 for 99%.
    """


class MomentError(InputError):
    """No bounds follow from the moments once the one of `order` is included."""

    def __init__(self, message: str, order: int) -> None:
        super().__init__(message)
        self.order = order

    def __reduce__(self) -> tuple[type["MomentError"], tuple[str, int]]:
        return type(self), (str(self), self.order)


class LossError(InputError):
    """A black box's loss raised, or returned no finite number, for the factors in `row`."""

    def __init__(self, message: str, row: tuple[float, ...]) -> None:
        super().__init__(message)
        self.row = row

    def __reduce__(
        self,
    ) -> tuple[type["LossError"], tuple[str, tuple[float, ...]], dict[str, object]]:
        return type(self), (str(self), self.row), self.__dict__


class SolverError(RuntimeError):
    """A numerical method failed its own check, so no result is given."""


class QuantailWarning(UserWarning):
    """The base of every warning of the package.

    Examples
    --------
    >>> import quantail as qt
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=qt.QuantailWarning):
    ...     found = qt.estimate(qt.Empirical(range(50)), qt.VaR(0.99))
    >>> type(found.warnings[0]).__name__
    'BeyondSampleWarning'
    """


class LowLevelWarning(QuantailWarning):
    """A level is under 0.5, which is often a tail probability given by mistake."""


class BeyondSampleWarning(QuantailWarning):
    """The sample does not reach as far into the tail as the measure does."""


class DegenerateWeightsWarning(QuantailWarning):
    """A few weights carry the tail, or all together do not reach it."""


class DivergenceWarning(QuantailWarning):
    """The measure is infinite for this model."""


class ErrorBarWarning(QuantailWarning):
    """The standard error and the confidence interval cannot be trusted."""


class ToleranceWarning(QuantailWarning):
    """The budget ran out before the confidence interval was as narrow as `rtol` asks."""


class StepBiasWarning(QuantailWarning):
    """The bias from a diffusion's time steps is larger than the standard error."""


class PrecisionWarning(QuantailWarning):
    """Rounding in the input limits the digits of the result."""


class FitWarning(QuantailWarning):
    """A fitted parameter ended at the edge of its range."""


class ModelWarning(QuantailWarning):
    """A command leaves out a risk, a model or an error, or its bounds may not hold."""


class GuideWarning(QuantailWarning):
    """No guide to a black box's large losses was found, so the run was plain Monte Carlo."""


class CheckpointWarning(QuantailWarning):
    """A checkpoint's calls are of other rows than this release draws, so they are made anew."""


class DataWarning(QuantailWarning):
    """A file has duplicate dates, gaps, a likely split or the like."""


class SplitWarning(DataWarning):
    """The prices of the `series` of this name jump as they do at a share split."""

    series = ""
