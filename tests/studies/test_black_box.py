import numpy as np
import pandas as pd


def test_the_study_has_every_case(command, tmp_path, monkeypatch):
    monkeypatch.setattr("quantail.families.black_box._chains._POOL", 128)
    status, _, _ = command(
        "study", "black-box", "--replications", 2, "--samples", 4000, "--seed", 1, "--out", tmp_path
    )
    assert status == 0
    table = pd.concat(pd.read_csv(tmp_path / f"{name}.csv") for name in ("table_1", "other_cases"))
    assert len(table) == 24
    np.testing.assert_allclose(table["mean"], table.exact, rtol=0.01)
    assert (table.simulate > 2).all()
    assert table.direct.median() > 2
    assert (tmp_path / "ratios.png").exists()
