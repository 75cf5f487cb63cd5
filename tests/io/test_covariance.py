import math

import pandas as pd
import pytest
from scipy import stats

import quantail as qt
from quantail import InputError
from quantail.errors import DataWarning

MATRIX = pd.DataFrame([[4, 1, 0], [1, 9, -2], [0, -2, 16]], list("ABC"), list("ABC"), float)


@pytest.mark.parametrize(
    "content",
    [
        MATRIX.to_csv(),
        MATRIX.to_csv(index=False),
        MATRIX[["C", "A", "B"]].to_csv(sep=";", decimal=","),
        "Daily covariances\n\n,A,B,C\nA,4,,\nB,1,9,\nC,0,-2,16\n",
        "A,4,1,0\nB,,9,-2\nC,,,16\n",
        ",a,b,c\nA,4,1,0\nB,1,9,-2\nC,0,-2,16\n",
        "A 4\nB 1 9\nC 0 -2 16\n",
        "A,A,4\nB,A,1\nB,B,9\nA,C,0\nB,C,-2\nC,C,16\n",
        MATRIX.stack().rename_axis(["First", "Second"]).to_csv(header=["Covariance"]),
        MATRIX.to_parquet(),
    ],
)
def test_layouts(write, content):
    pd.testing.assert_frame_equal(qt.read_covariance(write(content)), MATRIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B\nA,4,1\nB,2,9\n", "symmetric"),
        (",A,B\nA,4,\nB,,9\n", "no value for 'A' and 'B'"),
        (",A,C\nA,4,1\nB,1,9\n", "'[BC]'"),
        ("A,A,4\nA,B,1\n", "no variance for 'B'"),
        ("A,A,4\nA,B,1\nA,B,2\nB,B,9\n", "line 2 .* another"),
        ("4,1\n1,9\n", "no names"),
    ],
)
def test_bad_matrices(write, content, message):
    with pytest.raises(InputError, match=message):
        qt.read_covariance(write(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [(",A,B\nA,1,0.3\nB,0.3,1\n", "correlation matrix"), ("A,A,4\nB,B,9\n", "uncorrelated")],
)
def test_doubtful_matrices(write, content, message):
    with pytest.warns(DataWarning, match=message):
        qt.read_covariance(write(content))


def test_a_job_takes_its_matrix_from_a_file(write):
    write(MATRIX.to_csv(), "matrix.csv")
    job = """schema = 1
        measures = [{ type = "VaR", level = 0.975 }]
        [model]
        type = "LinearPortfolio"
        weights = { C = 1, B = 2, A = 0 }
        factors = { type = "Normal", cov = "matrix.csv" }"""
    result = qt.run_job(write(job, "job.toml"))
    assert result["results"][0]["value"] == pytest.approx(stats.norm.ppf(0.975) * math.sqrt(44))
    assert "matrix.csv" in [source["name"] for source in result["inputs"]]


def test_the_names_may_stand_anywhere_and_remarks_beside_them(write):
    expected = {"A": {"A": 4, "B": 1}, "B": {"A": 1, "B": 9}}
    assert qt.read_covariance(write("B,A,\n1,4,A\n9,1,B\n")).to_dict() == expected
    with pytest.warns(qt.QuantailWarning, match="'Remarks' .* not used"):
        found = qt.read_covariance(write(",A,B,Remarks\nA,4,1,checked\nB,1,9,\n"))
    assert found.to_dict() == expected
