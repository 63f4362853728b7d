"""The paper's figures, and the margins by which its claims are judged."""

import pandas as pd
import pytest

import scenarios
from analysis import Interval
from scenarios.studies.paper import claims, figures

MARGINS = {claim.text: claim.margin for claim in claims.CLAIMS}


def test_margins_by_hand():
    p10 = pd.DataFrame({0: {"smwim": 1.0, "tpa-greedy": 1.5, "lrmc": 0.75, "user-group": 0.5}})
    assert MARGINS["sMWIM leads at 90%-likely"]({"p10": p10}.get)[0] == 0.25
    assert MARGINS["user-group leads at 10%-likely"]({"p90": p10}.get)[0] == -1

    rates = {
        "smwim 75%": [1, 2, 9, 7, 6],
        "smwim 30%": [4, 3, 5, 5, 5],
        "user-group": [0, 0, 8, 9, 5],
    }
    table = pd.DataFrame(rates, [4, 8, 20, 28, 32]).unstack().to_frame(0).sort_index()
    expected = {
        "sMWIM 75% leads at T = 20": 1,
        "sMWIM 75% peaks at T = 20": 2,
        "user-group leads above T = 24": -1,
        "sparser helps at T = 4 and 8": 1,
    }
    assert {text: MARGINS[text]({"sum_rate": table}.get)[0] for text in expected} == expected

    labels = [f"{name} kappa={k}" for name in ("smwim", "tpa-greedy") for k in (1, 2, 3)]
    same = pd.DataFrame({0: [1, 5, 2, 3, 2, 2.5]}, labels)
    assert MARGINS["both coincide at kappa = 1"](lambda _: same)[0] == pytest.approx(0.1 - 2)
    assert MARGINS["kappa = 2 is best for greedy"](lambda _: same)[0] == -1
    assert MARGINS["greedy is less sensitive to G"](lambda _: same)[0] == 3


def test_verdicts_follow_the_interval():
    margins = Interval(2, 1, 3), Interval(-2, -3, -1), Interval(1, -1, 3)
    assert list(map(claims.verdict, margins)) == ["holds", "doesn't hold", "too close to call"]


def test_a_reading_reaches_every_topological_scheduler():
    entries = claims.scenarios(quick=True)["matched", "figure-3"].schedulers
    served = [getattr(entry.contender().scheduler, "serve", None) for entry in entries]
    assert served == [None] * 3 + ["matched"] * 7


def test_every_figure_is_drawn_and_every_claim_judged(tmp_path):
    runs = {}
    for number in figures.FIGURES:
        small = {"drops": 2, "duration_s": 0.002, "rrhs.count": 20, "ues.count": 8}
        run = scenarios.run(
            scenarios.load(figures.scenario(number, True), small), tmp_path / number
        )
        pdf, png = figures.draw(number, run)
        assert (pdf.read_bytes()[:4], png.read_bytes()[1:4]) == (b"%PDF", b"PNG")
        runs["default", f"figure-{number}"] = run
    verdicts = claims.judge(runs)
    assert len(verdicts) == 2 * len(claims.CLAIMS)
    p90 = runs["default", "figure-2"].summary()["p90_bound"]
    row = verdicts.set_index(["claim", "measure"]).loc["user-group leads at 10%-likely", "bound"]
    assert row["margin"] == pytest.approx(p90["user-group"] - p90.drop("user-group").max())
