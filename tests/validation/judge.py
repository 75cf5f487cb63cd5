"""Drawing one model and one measure, and judging each method's figure."""

import math
import time
import traceback
from dataclasses import dataclass
from itertools import product

import numpy as np

import quantail as qt
from quantail import _warnings
from validation import (
    black_boxes,
    books,
    claims,
    copula_fits,
    credit,
    daily_risk,
    default_histories,
    desks,
    fits,
    funds,
    insurers,
    linear,
    migration,
    parts,
    paths,
    quadratic,
    recoveries,
    samples,
    tapes,
)
from validation.case import Guise, log_uniform, pick

FAMILIES = {
    "linear": linear,
    "delta-gamma": quadratic,
    "option books": books,
    "aggregate losses": claims,
    "diffusions": paths,
    "black boxes": black_boxes,
    "samples and tables": samples,
    "credit": credit,
    "catastrophes, layers and lines": insurers,
}
# Figures that are not one measure of a known model. Each module has a `trial(rng)`, and may
# ask for a `SHARE` of the usual number of them.
STUDIES = {"contributions": parts, "estimation error": fits, "loan tapes": tapes, "desks": desks}
STUDIES |= {"mixed books": funds, "fitted t copulas": copula_fits, "daily risk": daily_risk}
STUDIES |= {"migration and stress": migration, "dependent LGDs": recoveries}
STUDIES |= {"default histories": default_histories}
# Between the seeds of a family. It is fixed, so a new family leaves the others as they are.
_STRIDE = 7
MOST_ERRORS = 6
CLOSED_FORM = 1e-6  # the stated error of an exact figure with no interval, as a share of its size


@dataclass(frozen=True)
class Verdict:
    family: str
    number: int
    text: str
    exact: bool = False
    warnings: tuple[str, ...] = ()
    covered: bool = True
    fault: str = ""  # why it is a confident wrong answer, if it is one
    seconds: float = 0.0


def _measure(rng, case):
    """In the plain guise. A mean measure is left out where it would diverge, or nearly."""
    level = 1 - log_uniform(rng, case.deepest, 0.05)
    if rng.random() < 0.5:
        level = 1 - max(10.0 ** math.ceil(math.log10(1 - level) - 0.5), case.deepest)
    gamma = pick(rng, 0.7, 2)
    choices = [qt.VaR(level), None]
    choices += [qt.ES(level)] * 2 * bool(case.tail_index > 1.3)
    choices += [qt.PowerTail(level, gamma)] * bool(gamma * case.tail_index > 1.5)
    if measure := pick(rng, *choices):
        return measure
    if rng.random() < 0.1 and case.deepest < 1e-3:  # an event that is not rare
        level = pick(rng, 0.5, 0.01)
    loss, further = case.truth.isf(1 - level), case.truth.isf((1 - level) / 1.01)
    # Beside a point mass, which rounding in another guise could put on either side.
    moved = further - loss > 1e-9 * abs(loss)  # more than the noise in finding a quantile
    offset = (further - loss) / math.pi if moved else -1e-5 * abs(loss) - 1e-7
    return qt.TailProbability(loss + offset)


def _in_guise(measure, guise):
    if isinstance(measure, qt.TailProbability):
        return qt.TailProbability(guise.shift + guise.scale * measure.threshold)
    return measure


def _plainly(result, guise):
    """The value, its interval and its standard error in the plain guise."""
    if isinstance(result.measure, qt.TailProbability):
        return result.value, *result.ci, result.stderr
    figures = ((x - guise.shift) / guise.scale for x in (result.value, *result.ci))
    return *figures, result.stderr / guise.scale


def _rounding(case, measure, guise):
    """What the last digits of a shifted loss are worth in the measure."""
    event = isinstance(measure, qt.TailProbability)
    hair = 1e-14 * (abs(guise.shift) / guise.scale + (abs(measure.threshold) if event else 0))
    hair += case.noise
    if case.rounding:
        hair += case.rounding * abs(measure.threshold if event else case.truth.measure(measure)[0])
    if not event:
        return hair
    below, above = (qt.TailProbability(measure.threshold + side * hair) for side in (-1, 1))
    return abs(case.truth.measure(below)[0] - case.truth.measure(above)[0])


def _exactly(model, *measures):
    """By "auto", which gives up sooner than "exact" may."""
    found = qt.estimate(model, list(measures), n=2000, seed=0, progress=False)
    if any(result.method != "exact" for result in found):
        raise qt.InputError("the exact method cannot reach its accuracy")
    return found


def _broken_identity(case, model, result, guise, slack):
    """For an exact figure: the same in the plain guise, ES >= VaR, and VaR's own tail."""
    measure, (value, low, high, _) = result.measure, _plainly(result, guise)
    if isinstance(measure, qt.TailProbability):
        return "" if 0 <= low <= value <= high <= 1 else "outside [0, 1]"
    try:
        (twin,) = _exactly(case.build(Guise()), measure)
        if twin.ci[0] - high > slack or low - twin.ci[1] > slack:
            return f"the plain guise gives {twin.value!r}"
        (var,) = _exactly(model, qt.VaR(measure.level))
        if result.ci[1] + slack * guise.scale < var.ci[0]:
            return f"under its VaR, {var.value!r}"
        if isinstance(measure, qt.VaR):
            ends = var.ci[0] - slack * guise.scale, var.ci[1] + slack * guise.scale
            below, above = _exactly(model, *map(qt.TailProbability, ends))
            if not below.ci[1] * (1 + 1e-6) >= 1 - measure.level >= above.ci[0] * (1 - 1e-6):
                return f"its own tail runs from {below.value!r} to {above.value!r}"
    except qt.errors.InputError as error:
        return "" if "cannot reach" in str(error) else str(error)
    return ""


def _judge_exact(case, model, result, guise, truth, slack):
    _, low, high, _ = _plainly(result, guise)
    size = abs(truth)
    if not isinstance(result.measure, qt.TailProbability):
        size += abs(case.truth.isf(0.2) - case.truth.isf(0.8))
    slack += CLOSED_FORM * size * (low == high) + 1e-300
    if not low - slack <= truth <= high + slack:
        return "outside its stated error"
    return _broken_identity(case, model, result, guise, 2 * slack + CLOSED_FORM * size)


def _judge_simulated(result, guise, truth, error, rounding):
    """Whether it covers, and its fault. The truth's own error widens both tests."""
    value, low, high, stderr = _plainly(result, guise)
    miss = abs(value - truth) - rounding - 1e-12 * abs(truth)
    reach = high - value if truth > value else value - low
    covered = miss <= math.hypot(reach, 1.96 * error)
    if isinstance(result.measure, qt.TailProbability) and not 0 <= low <= value <= high <= 1:
        return covered, "outside [0, 1]"
    if not (covered or result.warnings or miss <= MOST_ERRORS * math.hypot(stderr, error)):
        return covered, f"{miss / (math.hypot(stderr, error) or 1e-300):.3g} standard errors off"
    return covered, ""


def draw(number, seed=0):
    """Model `number` of the sequence that `seed` names."""
    turn, place = divmod(number, len(FAMILIES))
    name, rng = list(FAMILIES)[place], np.random.default_rng([seed, _STRIDE * turn + place])
    case = FAMILIES[name].draw(rng)
    scale = pick(rng, 1.0, log_uniform(rng, 1e-12, 1e12), log_uniform(rng, 1e-12, 1e12))
    shift = scale * pick(rng, 0, 0, pick(rng, 1, -1) * log_uniform(rng, 1, 1e5)) * case.shifts
    guise = Guise(float(scale), float(shift), bool(rng.random() < 0.5))
    return name, case, guise, _measure(rng, case), int(rng.integers(2**48))


def judge(number, seed=0):
    """A verdict for each method that the model is run by."""
    try:
        return _verdicts(number, seed)
    except Exception:  # one crash must not lose the rest of a long run
        name = list(FAMILIES)[number % len(FAMILIES)]
        return [Verdict(name, number, traceback.format_exc(-2), fault="crashed")]


def _verdicts(number, seed):
    family, case, guise, measure, run_seed = draw(number, seed)
    truth, error = case.truth.measure(measure)
    rounding, verdicts = _rounding(case, measure, guise), []
    for method, rounds in product(case.methods, case.rounds):
        name = f"{family} in {rounds} rounds" if rounds else family
        start, text = time.perf_counter(), f"{case.text}; {guise}; {method}"
        with _warnings.captured():
            try:
                model = case.build(guise)
                asked = _in_guise(measure, guise)
                result = qt.estimate(
                    model,
                    asked,
                    method,
                    case.n,
                    seed=run_seed,
                    threads=1,
                    progress=False,
                    rounds=rounds,
                )
            except qt.InputError as refusal:
                verdicts.append(
                    Verdict(name, number, f"{text}; {measure}", fault=f"refused: {refusal}")
                )
                continue
            if exact := result.method == "exact":
                fault = _judge_exact(case, model, result, guise, truth, 3 * error + rounding)
                covered = not fault
            else:
                covered, fault = _judge_simulated(result, guise, truth, error, rounding)
        value, _, _, stderr = _plainly(result, guise)
        text += f"; {measure} = {value:.9g} ± {stderr:.2g}, truth {truth:.9g} ± {error:.2g}"
        warnings = tuple(map(str, result.warnings))
        seconds = time.perf_counter() - start
        verdicts.append(Verdict(name, number, text, exact, warnings, covered, fault, seconds))
    return verdicts


def study(name, number, seed=0):
    """The verdict on a trial. Its coverage is that of one of its figures, taken at random."""
    rng = np.random.default_rng([seed, number, list(STUDIES).index(name), 1])
    start = time.perf_counter()
    try:
        with _warnings.captured():
            trial = STUDIES[name].trial(rng)
    except Exception:
        return [Verdict(name, number, traceback.format_exc(-2), fault="crashed")]
    values, stderr, low, high, truths = np.atleast_1d(
        trial.values, trial.stderr, *trial.ci, trial.truths
    )
    covered = (low - trial.rounding <= truths) & (truths <= high + trial.rounding)
    # A skewed interval's reach towards the truth counts as two standard errors.
    errors = np.maximum(stderr, np.where(truths > values, high - values, values - low) / 1.96)
    misses = (np.abs(values - truths) - trial.rounding) / np.maximum(errors, 1e-300) * ~covered
    worst = int(np.argmax(misses))
    off = misses[worst] > MOST_ERRORS and not trial.warnings
    text = f"{trial.text} = {values[worst]:.6g} ± {stderr[worst]:.2g}, truth {truths[worst]:.6g}"
    return [
        Verdict(
            name,
            number,
            text,
            warnings=tuple(map(str, trial.warnings)),
            covered=bool(rng.choice(covered)),
            fault=f"{misses[worst]:.3g} standard errors off" * bool(off),
            seconds=time.perf_counter() - start,
        )
    ]
