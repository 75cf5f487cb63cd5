import pytest

from disguises.judge import SOUND, trial

pytest.importorskip("openpyxl")


@pytest.mark.parametrize("seed", range(101, 105))
def test_disguised_tables_read_rightly_or_say_why_not(seed):
    outcomes = {number: trial(number, seed) for number in range(300)}
    assert {
        k: (own.verdict, own.said) for k, own in outcomes.items() if own.verdict not in SOUND
    } == {}
    clear = [own.verdict for own in outcomes.values() if not own.ambiguous]
    # The target of 2%, and two standard errors of so short a slice.
    assert clear.count(SOUND[0]) > 0.96 * len(clear)
    assert any(own.verdict == SOUND[2] for own in outcomes.values())


@pytest.mark.parametrize(
    ("seed", "number"),
    [(7, 15414), (7, 15655), (11, 11193), (11, 18602), (31, 6424)]
    + [(23, number) for number in (832, 1390, 3230, 8975, 12291, 15280)],
)
def test_rare_stacks_of_changes(seed, number):
    assert trial(number, seed).verdict in SOUND
