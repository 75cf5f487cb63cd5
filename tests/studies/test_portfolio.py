import numpy as np
import pandas as pd


def test_the_study_reproduces_tables_1_to_6(command, tmp_path):
    status, _, _ = command(
        "study", "portfolio", "--replications", 1500, "--seed", 1, "--out", tmp_path
    )
    assert status == 0
    tables = {k: pd.read_csv(tmp_path / f"table_{k}.csv") for k in range(1, 7)}
    checks = {
        1: "efficiency",
        2: "efficiency",
        3: "stderr",
        4: "stderr",
        5: "variance",
        6: "variance",
    }
    for number, key in checks.items():
        table = tables[number]
        np.testing.assert_allclose(
            table[key], table[f"exact_{key}"], rtol=0.26
        )  # 4 standard errors
        printed = table.dropna(subset=f"published_{key}")
        np.testing.assert_allclose(printed[f"published_{key}"], printed[f"exact_{key}"], rtol=0.06)

    exact = tables[1].query("p == 0.01").exact_efficiency
    np.testing.assert_allclose(exact, [1, 37.075, 38.055, 38.06], rtol=1e-4)
    for table in tables[5], tables[6]:
        ghs = table[table.tilt == "ghs"]
        np.testing.assert_allclose(ghs.theta, ghs.published_theta, rtol=4e-3)  # three digits
    laplace = tables[5][tables[5].tilt == "laplace"]
    np.testing.assert_allclose(laplace.theta, laplace.published_theta, atol=0.006)
    assert len(list(tmp_path.glob("*.png"))) == 2
