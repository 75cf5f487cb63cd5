import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from support import NASDAQ


def test_the_study_reproduces_table_1(command, tmp_path):
    status, out, _ = command("study", "misspecification", "--seed", 1, "--out", tmp_path)
    assert status == 0
    assert "Table 1" in out
    table = pd.read_csv(tmp_path / "importance_sampling.csv")
    np.testing.assert_allclose(table.true_var, table.published_true_var, atol=5e-5)
    # Both means are of 100 replications, and the published one is rounded.
    error = np.hypot(table["std"], table.published_std) / 10
    assert (abs(table["mean"] - table.published_mean) < 3.5 * error + 5e-5).all()
    assert table["std"].to_numpy() == pytest.approx(table.published_std, rel=0.55)

    weights = pd.read_csv(tmp_path / "weights.csv").groupby("level").mean()
    assert weights.ess.to_numpy() == pytest.approx([148, 92], rel=0.12)
    assert weights.max_weight.to_numpy() == pytest.approx([0.067, 0.091], rel=0.2)
    assert (pd.read_csv(tmp_path / "errors.csv").bias < 0).all()
    assert (pd.read_csv(tmp_path / "bracket.csv").holds > 0.95).all()
    assert [imread(path).std() > 0.05 for path in tmp_path.glob("*.png")] == [True] * 7


def test_a_file_sets_the_calibration(command, tmp_path):
    arguments = ("--replications", 3, "--samples", 1000, "--out", tmp_path)
    status, out, _ = command("study", "misspecification", NASDAQ, *arguments)
    returns = np.log(pd.read_csv(NASDAQ)["Close"]).diff()
    table = pd.read_csv(tmp_path / "importance_sampling.csv")
    assert status == 0
    assert "5,030" in out
    assert table.normal_var[0] == pytest.approx(2.326348 * returns.std(ddof=0) - returns.mean())
    assert table.published_mean.isna().all()
