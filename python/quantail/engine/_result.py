"""What `estimate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from quantail._display import Tabular
from quantail.errors import QuantailWarning
from quantail.measures import Measure


@dataclass(frozen=True, kw_only=True)
class Estimate(Tabular):
    """The value of one measure, with its error.

    Attributes
    ----------
    measure
        What was estimated.
    value
        In the units of the loss, or a probability. Infinite if the measure diverges.
    stderr
        The standard error: 0 for a closed form, and infinite where none can hold.
    ci
        The 95% confidence interval (low, high). It need not be symmetric, and an end that the
        sample cannot fix is infinite.
    n
        The scenarios or observations used; 0 for a closed form.
    method
        The name of the method that ran.
    seed
        The seed that repeats the run; None if nothing was drawn.
    diagnostics
        For a sample or a simulation: `ess` and `max_weight` of all the weights, and `tail_count`,
        `tail_ess` and `tail_max_weight` of those that the measure uses. Judge a run by the tail's.
    warnings
        The warnings that were issued for this result.
    step_bias, step_bias_stderr
        If they were asked for, the value less its limit for ever shorter time steps, and the
        standard error of that figure. Otherwise None.
    timing
        For a black box, in seconds: `loss` in its calls, summed over all workers; `overhead` in
        choosing them; and `saved` against the calls that plain Monte Carlo needs for this error.

    Examples
    --------
    >>> import quantail as qt
    >>> found = qt.estimate(qt.Empirical(range(1, 1001)), qt.VaR(0.9))
    >>> found.value, found.method, found.ci[0] < 900 < found.ci[1]
    (900.0, 'empirical', True)
    """

    measure: Measure
    value: float
    stderr: float
    ci: tuple[float, float]
    n: int
    method: str
    seed: int | None
    diagnostics: Mapping[str, Any] = field(default_factory=dict, hash=False)
    warnings: tuple[QuantailWarning, ...] = field(default=(), compare=False)
    step_bias: float | None = None
    step_bias_stderr: float | None = None
    timing: Mapping[str, float] = field(default_factory=dict, compare=False)

    def _records(self) -> list[dict[str, Any]]:
        errors = {
            "stderr": self.stderr,
            "ci_low": self.ci[0],
            "ci_high": self.ci[1],
            "step_bias": self.step_bias,
        }
        run = {"method": self.method, "n": self.n, "seed": self.seed}
        return [{"measure": str(self.measure), "value": self.value} | errors | run]

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        text = f"{self.measure} = {self.value:.7g}"
        if self.stderr != 0:
            text += f" ± {self.stderr:.2g}, 95% in [{self.ci[0]:.7g}, {self.ci[1]:.7g}]"
        if self.step_bias is not None:
            text += f", step bias {self.step_bias:+.2g}"
        facts = [self.method]
        if self.n:
            facts.append(f"n={self.n:,}")
        if self.seed is not None:
            facts.append(f"seed={self.seed}")
        facts += [type(warning).__name__ for warning in self.warnings]
        return f"{text} ({', '.join(facts)})"
