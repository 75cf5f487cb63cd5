import numpy as np
import pytest

import quantail as qt

ORE = """#TradeId,IsPar,Factor_1,ShiftSize_1,Factor_2,ShiftSize_2,Currency,Base NPV,Delta,Gamma
SWAP,false,DiscountCurve/EUR/0/6M,0.000100,,0.000000,EUR,10.00,3.00,0.50
SWAP,false,FXSpot/USDEUR/0/spot,0.010000,,0.000000,EUR,10.00,-2.00,0.00
SWAP,false,DiscountCurve/EUR/0/6M,0.000100,FXSpot/USDEUR/0/spot,0.010000,EUR,10.00,0.00,-0.70
CALL,false,FXSpot/USDEUR/0/spot,0.010000,,0.000000,EUR,4.00,5.00,1.20
"""
COVARIANCE = "DiscountCurve/EUR/0/6M\tDiscountCurve/EUR/0/6M\t4\nFXSpot/USDEUR/0/\tFXSpot/USDEUR/0/\t9\nFXSpot/USDEUR/0/\tDiscountCurve/EUR/0/6M\t-3\n"
PLAIN = "Trade,Factor,Factor 2,Delta,Gamma\nSWAP,r,,3,0.5\nSWAP,fx,,-2,\nSWAP,r,fx,,-0.7\nCALL,fx,,5,1.2\n"
FACTORS = qt.Normal(cov=[[4, -3], [-3, 9]])
WHOLE = qt.DeltaGamma([3, 3], [[0.5, -0.7], [-0.7, 1.2]], FACTORS)
CALL = qt.DeltaGamma([0, 5], [0, 1.2], FACTORS)
ES = qt.ES(0.975)


@pytest.fixture
def read(write):
    return lambda text=ORE, **more: qt.read_sensitivities(
        write(text), **{"covariance": write(COVARIANCE, "cov.csv"), "scheme": "central"} | more
    )


def test_trades_add_and_a_cross_gamma_fills_both_triangles(read):
    plain = read(PLAIN, covariance={"fx": {"fx": 9, "r": -3}, "r": {"fx": -3, "r": 4}})
    for model, twin in (read(), WHOLE), (plain, WHOLE), (read(trades=["CALL"]), CALL):
        assert qt.estimate(model, ES).value == pytest.approx(qt.estimate(twin, ES).value)


def test_a_trades_contribution_is_the_derivative_in_its_size(read):
    def es(size):
        return qt.estimate(
            qt.DeltaGamma(
                WHOLE.delta + size * CALL.delta, WHOLE.gamma + size * CALL.gamma, FACTORS
            ),
            ES,
        ).value

    parts = qt.contributions(read(), ES, "trade", seed=1)
    assert parts["CALL"] == pytest.approx((es(1e-3) - es(-1e-3)) / 2e-3, abs=4 * parts.stderr[1])
    classes = qt.contributions(read(), ES, "risk class", seed=1)
    assert classes.names == ("Interest rate", "FX")
    assert classes.values == pytest.approx(
        qt.contributions(WHOLE, ES, "factor", seed=1).values, rel=0.02
    )


def test_a_factor_with_no_variance_is_listed_or_held_still(read):
    text = ORE + "CALL,false,FXVolatility/USDEUR/3/5Y/ATM,0.01,,0,EUR,4.00,900.00,0.00\n"
    with pytest.raises(qt.InputError, match=r"1 of the 3 .*'FXVolatility/USDEUR/3/5Y/ATM'"):
        read(text)
    with pytest.warns(qt.QuantailWarning, match="held still"):
        model = read(text, missing="zero")
    assert np.isclose(qt.estimate(model, ES).value, qt.estimate(WHOLE, ES).value)


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (ORE, {"trades": ["PUT"]}, "trades names 'PUT'"),
        (ORE.replace("EUR,4.00", "USD,4.00"), {}, r"line 5 \('USD'\); give all in one currency"),
        (ORE.replace("CALL,false", "CALL,true"), {}, "line 5 .*not both"),
        (PLAIN + "SWAP,fx,r,,-0.7\n", {}, "line 4 .*line 6 .*once"),
        (PLAIN.replace("r,fx,,", "r,fx,1,"), {}, "line 4 .*cross gamma alone"),
        ("Trade,Delta\nA,1\n", {}, "needs a column called 'factor'"),
    ],
    ids=range(6),
)
def test_bad_files_are_refused(read, text, more, message):
    with pytest.raises(qt.InputError, match=message):
        read(text, **more)


def test_a_column_that_is_not_used_is_named(read):
    with pytest.warns(qt.QuantailWarning, match="'Vega'"):
        read("Factor,Delta,Vega\nr,1,7\n", covariance={"r": {"r": 1}})


def test_a_figure_that_failed_is_not_taken_for_zero_in_silence(read):
    with pytest.warns(qt.QuantailWarning, match="gamma is no number on line 2"):
        read("Factor,Delta,Gamma\nr,1,#DIV/0!\nr,2,\n", covariance={"r": {"r": 1}})


@pytest.mark.parametrize(("scheme", "step"), [("forward", 1), ("backward", -1)])
def test_a_one_sided_difference_includes_half_the_gamma(read, scheme, step):
    def gain(x):
        return 3 * x - 4 * x**2

    delta, gamma = gain(step) / step, gain(1) + gain(-1)
    text = f"{ORE.splitlines()[0]}\nCALL,false,FXSpot/USDEUR/0/spot,0.01,,0,EUR,4,{delta},{gamma}\n"
    with pytest.warns(qt.QuantailWarning, match="--scheme forward"):
        assert read(text, scheme=None).delta == [delta]
    model = read(text, scheme=scheme)
    assert (model.delta, model.gamma) == ([3], [[-8]])


def test_another_tenors_variance_gets_a_warning(read):
    with pytest.warns(qt.QuantailWarning, match="1 of the 2 .*EUR/0/3M takes 6M"):
        read(ORE.replace("6M", "3M"))


def test_the_columns_in_a_trades_own_currency_are_not_used(read):
    head, *rows = ORE.splitlines()
    text = f"{head},Currency(Trade),Base NPV(Trade),Delta(Trade),Gamma(Trade)\n"
    text += "".join(f"{row},{'JPY' if k else 'USD'},7,{k}.5,9\n" for k, row in enumerate(rows))
    assert read(text).delta == pytest.approx(WHOLE.delta)


def test_shifts_and_a_cash_gamma_are_put_in_one_unit(read):
    text = "Trade,Factor,Shift,Delta\nA,r,0.0001,5\nB,r,0.01,-200\n"
    with pytest.warns(qt.QuantailWarning, match="several shift sizes"):
        assert read(text, covariance={"r": {"r": 36}}).delta == pytest.approx([3])
    absolute = read(text, covariance={"r": {"r": 36e-8}}, units={"covariance": "absolute"})
    assert absolute.delta == pytest.approx([3e4])
    cash, covariance = "Factor,Cash Gamma\nSPX,-7\n", {"SPX": {"SPX": 1e-4}}
    with pytest.raises(qt.InputError, match="--unit gamma=100"):
        read(cash, covariance=covariance)
    assert read(cash, covariance=covariance, units={"gamma": 100}).gamma == [[-700]]


def test_too_many_factors_are_refused(read):
    with pytest.raises(qt.InputError, match="more than 10,000 factors"):
        read("Factor,Delta\n" + "".join(f"F{k},1.5\n" for k in range(10_001)))
