import numpy as np
import pandas as pd


def test_the_study_reproduces_tables_1_and_2(command, tmp_path):
    status, _, _ = command(
        "study", "diffusion", "--replications", 20, "--seed", 1, "--out", tmp_path
    )
    assert status == 0
    table = pd.concat(pd.read_csv(tmp_path / f"table_{k}.csv") for k in (1, 2))
    assert (abs(table["mean"] - table.exact) < 4.5 * table.stderr / 20**0.5).all()
    printed = table[table.published_ratio > 2]  # the paper's ratios come from one run each
    np.testing.assert_allclose(printed.ratio, printed.published_ratio, rtol=0.4)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"elasticity", "paths"}
