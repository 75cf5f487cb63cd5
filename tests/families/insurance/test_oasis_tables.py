"""Catastrophe tables as Oasis and other models write them."""

import io
import math

import pytest
from scipy import stats

import quantail as qt

MELT = "EventId,SummaryId,SampleType,EventRate,MeanLoss,SDLoss,MaxLoss\n"


def events(text, **options):
    return qt.read_events(io.StringIO(text), **options)


def years(text, **options):
    return qt.read_years(io.StringIO(text), years=4, **options)


def test_only_the_second_sample_type_has_deviations():
    text = MELT + "1,1,1,0.1,200,0,1000\n1,1,2,0.1,210,90,1000\n"
    with pytest.warns(qt.QuantailWarning, match="no secondary uncertainty"):
        assert events(text).means == [200]
    assert (events(text, sample=2).means, events(text, sample=2).sd) == ([210], [90])


def test_rates_to_six_places_are_mended_by_the_years():
    text = MELT + "1,1,1,0.000002,6e6,0,0\n2,1,1,0.000003,9e6,0,0\n"
    with pytest.warns(qt.QuantailWarning, match="six places"):
        events(text)
    assert events(text, years=600_000).average_annual_loss == pytest.approx(10 + 2 * 15)


def test_with_no_rates_each_event_occurs_once():
    text = MELT + "1,1,1,nan,500,0,0\n2,1,1,nan,300,0,0\n"
    with pytest.raises(qt.InputError, match="--years"):
        events(text)
    assert events(text, years=100).average_annual_loss == pytest.approx(8)


def test_independent_and_correlated_deviations_add():
    text = "EventId,EventRate,MeanLoss,SDLossInd,SDLossCor,MaxLoss\n1,0.1,200,30,40,1000\n"
    assert events(text).sd == [70]


def test_the_widest_beta_is_all_or_nothing():
    model = events("Id,Rate,Mean,SD,Exposure\n1,0.1,100,300,1000\n", basis="occurrence")
    assert qt.estimate(model, qt.VaR(0.995)).value == pytest.approx(1000)
    assert qt.estimate(model, qt.VaR(0.98)).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("sd", [1e-9, 1e-3, 0.02, 1])
def test_a_tiny_deviation_gives_about_the_mean(sd):
    model = events(f"Id,Rate,Mean,SD,Exposure\n1,0.05,1000,{sd},1e9\n")
    assert qt.estimate(model, qt.VaR(0.99)).value == pytest.approx(1000, abs=2)


def test_perils_add_and_perspectives_do_not():
    text = "Year,EventId,{},Loss\n1,7,{a},50\n1,7,{b},30\n3,8,{a},20\n3,8,{b},15\n"
    perils = years(text.format("Peril", a="wind", b="surge"), basis="occurrence")
    assert perils.losses.tolist() == [80, 0, 35, 0]
    with pytest.raises(qt.InputError, match="--where View=GU"):
        years(views := text.format("View", a="GU", b="GR"))
    assert years(views, where={"View": "GR"}).losses.tolist() == [30, 0, 15, 0]


def test_summaries_are_added_only_if_asked():
    text = "Period,EventId,SummaryId,Loss\n1,7,1,50\n1,7,2,30\n2,8,2,20\n"
    assert years(text, summary=2).losses.tolist() == [30, 20, 0, 0]
    assert years(text, summary="all", basis="occurrence").losses.tolist() == [80, 20, 0, 0]


def test_beside_trials_the_year_is_the_calendars():
    assert years("Trial,Year,Loss\n1,2027,5\n4,2027,9\n").losses.tolist() == [5, 0, 0, 9]


def test_a_column_for_each_line_is_added_if_asked():
    text = "Sim,Event,Motor,Marine\n1,7,5.5,1\n1,8,,2\n3,9,4,0\n"
    assert years(text, columns={"loss": "Motor+Marine"}).losses.tolist() == [8.5, 0, 4, 0]
    with pytest.raises(qt.InputError, match=r"line 4 \('tbd'"):
        years(text.replace("4,0", "4,tbd"), columns={"loss": "Motor+Marine"})


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("Sim,Motor,Marine\n1,5.5,12\n3,4,7\n", "loss=Motor+Marine"),
        ("Sim,Motor,Group,Marine\n1,5.5,17.5,12\n3,4,11,7\n", "loss=Group"),
    ],
)
def test_the_lines_or_else_their_sum_are_guessed_to_be_the_loss(text, guess):
    with pytest.raises(qt.InputError) as refusal:
        years(text)
    assert str(refusal.value).endswith(f"--map {guess}")


def test_the_exposure_that_is_offered_gives_gamma_losses():
    text = "Event,Rate,Mean,SD\n1,0.1,50,40\n"
    with pytest.raises(qt.InputError, match=r"--default exposure=1e5$"):
        events(text)
    model = events(text, defaults={"exposure": "1e5"}, basis="occurrence")
    exact = stats.gamma(50**2 / 40**2, scale=40**2 / 50).isf(-math.log(0.995) / 0.1)
    assert qt.estimate(model, qt.VaR(0.995)).value == pytest.approx(exact, 1e-3)


def test_yearly_totals_have_no_largest_loss():
    with pytest.warns(qt.QuantailWarning, match="OEP equals its AEP"):
        years("Year,Annual Loss\n1,5\n2,9\n", basis="occurrence")


def test_events_that_recur_under_many_numbers_are_years():
    text = "Batch,Event,Loss\n" + "".join(f"{k // 2 + 1},E{k % 7},{k + 5}\n" for k in range(80))
    with pytest.raises(qt.InputError, match=r"--map year=Batch$"):
        events(text, years=40)


def test_a_column_that_would_add_rows_is_never_called_harmless():
    text = "Event,Rate,Mean,Slice\n1,0.1,50,x\n1,0.1,7,y\n2,0.2,9,x\n3,0.3,4,z\n4,0.1,6,w\n"
    with pytest.warns(qt.QuantailWarning, match="They are added with --ignore Slice"):
        assert len(events(text).means) == 5
    assert events(text, ignore=["Slice"]).means[0] == 57


def test_a_column_of_words_is_no_mean():
    assert events("EventID,Rate,PerspValue,MeanLoss\n1,0.1,GR,50\n2,0.2,GR,8\n").means[1] == 8


def test_a_table_of_sampled_events_leaves_out_the_statistics():
    text = "EventId,SampleId,Loss\n1,-4,2\n1,-1,200\n1,1,100\n1,2,340\n2,-4,1\n2,-1,50\n2,1,80\n"
    with pytest.warns(qt.QuantailWarning, match="means and samples"):
        assert events(text, years=10).average_annual_loss == pytest.approx(25)
    sampled = events(text, years=10, sample="all", basis="occurrence")
    assert sampled.average_annual_loss == pytest.approx((100 + 340 + 80) / 2 / 10)
    chance = qt.estimate(sampled, qt.TailProbability(300)).value
    assert chance == pytest.approx(-math.expm1(-0.05))


def test_years_that_start_again_in_each_event_set():
    rows = "".join(f"{k},{100 + k * k},{k % 9 + 1}\n" for k in range(30))
    text = f'#,,"OpenQuake engine, investigation_time=10.0"\nevent_id,loss,year\n{rows}'
    with pytest.raises(qt.InputError, match=r"event set.*--ignore year$"):
        qt.inspect_file(io.StringIO(text))
    with pytest.warns(qt.QuantailWarning, match="lie in 9 of the 200 years"):
        qt.read_years(io.StringIO(text), years=200)
    assert events(text, years=200, ignore=["year"]).rates == pytest.approx([1 / 200] * 30)
