import numpy as np
import pandas as pd


def test_the_study_reproduces_tables_1_to_4(command, tmp_path):
    status, _, _ = command(
        "study", "heavy-tails", "--replications", 10, "--seed", 1, "--out", tmp_path
    )
    assert status == 0
    table = pd.concat(pd.read_csv(tmp_path / f"table_{k}.csv") for k in range(1, 5))
    assert len(table) == 24 * 4
    np.testing.assert_allclose(table.published_true, table.exact, rtol=0.014)
    steered = table[table.method != "plain"]
    spread = np.fmax(steered["std"], steered.published_std)  # ten skewed runs can understate it
    assert (abs(steered["mean"] - steered.exact) < 5 * spread / 10**0.5).all()
    assert len(list(tmp_path.glob("*.png"))) == 4
