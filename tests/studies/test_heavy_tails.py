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
    assert (abs(steered["mean"] - steered.exact) < 2 * steered["std"]).all()  # 6 standard errors
    assert len(list(tmp_path.glob("*.png"))) == 4
