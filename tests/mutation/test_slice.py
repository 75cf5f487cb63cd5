import signal

import pytest

from mutation.trials import KINDS, trial


@pytest.mark.skipif(not hasattr(signal, "SIGPROF"), reason="a hang is caught by an alarm")
@pytest.mark.parametrize("kind", dict.fromkeys(KINDS), ids=lambda kind: kind.__name__)
def test_damaged_inputs_end_in_a_result_or_a_message(kind):
    outcomes = {k: trial(k) for k in range(40 * len(KINDS)) if KINDS[k % len(KINDS)] is kind}
    assert {k: fault for k, (_, _, fault) in outcomes.items() if fault} == {}
    assert any(refused for _, refused, _ in outcomes.values())
