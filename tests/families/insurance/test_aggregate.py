import pickle

import numpy as np
import pytest
from scipy import stats

import quantail as qt
from support import assert_within_error

LOSSES = stats.lomax(2.5, scale=3).rvs(2000, random_state=1).round(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"severity": stats.lomax(-1)}, r"lomax\(c=-1\), whose parameters are invalid"),
        ({"severity": stats.expon(scale=np.nan)}, "scale of severity is nan"),
        ({"severity": stats.lomax([1, 2])}, "c of severity"),
        ({"severity": stats.lomax}, "frozen SciPy distribution"),
        ({"severity": [1, 2]}, "or a Discrete"),
        ({"count": -1}, "count is -1"),
        ({"count": 2.5}, "count is 2.5"),
        ({"count": stats.zipf(1.5)}, "mean count is infinite"),
        ({"count": stats.expon()}, "continuous"),
        ({"count": qt.Discrete([0, 1.5])}, "count can be 1.5"),
        ({"count": stats.skellam(3, 1)}, "count can be -"),
        ({"count": stats.binom(10, 1.5)}, "invalid"),
        ({"count": stats.poisson(1e9)}, "limit is 1e6"),
        ({"deductible": -1}, "deductible is -1"),
        ({"limit": 0}, "limit is 0"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.AggregateLoss(**{"severity": stats.expon(), "count": 3} | arguments)


@pytest.mark.parametrize("shape", [-0.2, 0.02, 0.5, 1.5])
def test_the_tail_fit_is_as_likely_as_scipys(shape):
    excesses = stats.genpareto(shape, scale=7e3).rvs(300, random_state=2)
    tail = qt.fit_tail(np.r_[np.zeros(700), 10 + excesses], threshold=10)
    theirs = stats.genpareto.fit(excesses, shape, floc=0, scale=7e3)
    assert (
        stats.genpareto.nnlf((tail.shape, 0, tail.scale), excesses)
        < stats.genpareto.nnlf(theirs, excesses) + 1e-6
    )
    assert tail.exceedances == 300


def test_the_spliced_law_is_the_data_below_and_pareto_above():
    tail = qt.fit_tail(LOSSES)
    above = stats.genpareto(tail.shape, tail.threshold, tail.scale)
    share = (tail.threshold < LOSSES).mean()
    assert (
        qt.estimate(tail, qt.VaR(0.8)).value == qt.estimate(qt.Empirical(LOSSES), qt.VaR(0.8)).value
    )
    assert qt.estimate(tail, qt.VaR(0.999)).value == pytest.approx(above.isf(0.001 / share))
    assert tail.mean() == pytest.approx(
        np.where(tail.threshold < LOSSES, above.mean(), LOSSES).mean()
    )
    for level in 0.7, 0.999:
        es, by_quadrature = qt.estimate(tail, [qt.ES(level), qt.PowerTail(level, 1)])
        assert es.value == pytest.approx(by_quadrature.value, rel=1e-6)
    losses, excesses = tail.mean_excess()
    assert excesses[1500] == pytest.approx((LOSSES[losses[1500] < LOSSES] - losses[1500]).mean())


def test_the_spliced_law_is_a_severity():
    model = pickle.loads(pickle.dumps(qt.AggregateLoss(qt.fit_tail(LOSSES), stats.poisson(30))))
    measures = [qt.VaR(0.995), qt.ES(0.995)]
    for simulated, exact in zip(
        qt.estimate(model, measures, "simulate", seed=1),
        qt.estimate(model, measures, "exact"),
        strict=True,
    ):
        assert_within_error(simulated, exact.value)


def test_too_few_excesses_are_refused():
    with pytest.raises(qt.InputError, match="lower threshold"):
        qt.fit_tail(LOSSES, threshold=LOSSES.max())


def test_losses_that_pile_up_at_a_limit_warn():
    with pytest.warns(
        qt.errors.FitWarning, match=f"{(LOSSES >= 30).sum()} losses equal the largest"
    ):
        qt.fit_tail(np.minimum(LOSSES, 30))
