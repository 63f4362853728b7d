import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import analysis
from tests.analysis.folders import AWKWARD, random_rates, write_run


@pytest.fixture
def summary():
    columns = {
        "sum_rate": [71.234, 8.0],
        "p5": [0.64321, np.nan],
        "sum_rate_low": [70.0, np.nan],
        "sum_rate_high": [72.468, np.nan],
        "p5_low": [0.64301, np.nan],
        "p5_high": [0.64341, np.nan],
    }
    return pd.DataFrame(columns, pd.Index(["smwim 75%", "a_b"], name="scheduler"))


def test_a_headline_rounds_but_never_shows_an_interval_as_zero(summary):
    assert analysis.headline(summary).to_dict("list") == {
        "sum rate": ["71.2 ± 1.2", "8.0"],
        "p5": ["0.6432 ± 0.0002", "n/a"],
    }


def test_a_small_value_beside_a_large_one_keeps_two_digits():
    assert analysis.headline(pd.DataFrame({"nmse": [1, 0.0034]}))["NMSE"].tolist() == [
        "1.0000",
        "0.0034",
    ]


def test_a_headline_with_an_uplink_fits_a_terminal(tmp_path):
    folder = write_run(tmp_path, random_rates(["cell-free-greedy"]), uplink=True)
    table = analysis.headline(analysis.load(folder).summary())
    assert "UL p5" in table
    assert max(map(len, table.to_string().splitlines())) <= 80


def test_csv_keeps_every_digit(summary, tmp_path):
    text = analysis.to_csv(summary / -3, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == text
    back = pd.read_csv(io.StringIO(text), index_col=0, dtype=str).astype(float)
    pd.testing.assert_frame_equal(back, summary / -3, check_exact=True)


def test_csv_holds_no_formula():
    labels = ["=cmd", " @x", "+1", "-x", "a,b", "a\r=b", "plain"]
    text = analysis.to_csv(pd.DataFrame({"=h": labels, "n": -1}))
    cells = [row[0] for row in csv.reader(io.StringIO(text, newline=""))]
    assert cells == ["'=h", "'=cmd", "' @x", "'+1", "'-x", "a,b", "a\r=b", "plain"]


def test_latex_joins_a_value_with_its_interval(summary):
    assert analysis.to_latex(summary).splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\hline",
        r"scheduler & sum\_rate & p5 \\",
        r"\hline",
        r"smwim 75\% & 71.2 {[}70.0, 72.5] & 0.6432 {[}0.6430, 0.6434] \\",
        r"a\_b & 8.00 & n/a \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_latex_does_not_round_swept_values():
    index = pd.Index([1.0001, 1.0002], name="duration_s")
    assert "1.0002 & 2.00" in analysis.to_latex(pd.DataFrame({"p5": [1.0, 2.0]}, index))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_with_awkward_labels(tmp_path):
    run = analysis.load(write_run(tmp_path / "run", random_rates([*AWKWARD, "[1] κ = 2 ≥ 漢"])))
    frames = run.summary("p5"), analysis.headline(run.summary()), run.compare(AWKWARD[0], "p5")
    body = "\n".join(map(analysis.to_latex, frames))
    page = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "a.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
