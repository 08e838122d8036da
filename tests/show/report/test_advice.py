import math

import pandas as pd
import pytest

from pathdiv_db.show.report.advice import conclusion, shares

COLUMNS = ["label", "method", "parameter", "diversity", "stretch", "worst_stretch"]
SUMMARY = pd.DataFrame(
    [
        ("ksp", "ksp", None, 0.5, 1.005, 1.01),
        ("pp-log", "pp-log", 0.3, 4, 1.04, 1.3),
        ("pp", "pp", 0.3, 21, 1.66, 2.5),
        ("optimal 1", "optimal", 1, 4, 1.01, 1.9),
        ("optimal 3", "optimal", 3, 16, 1.16, 2.8),
    ],
    columns=COLUMNS,
)


def test_each_budget_gets_its_most_diverse_method_and_a_gentler_one():
    assert conclusion(SUMMARY, "travel time") == [
        "Within 5% extra travel time, use optimal 1, for a diversity of 4.00 at +1.0% on average "
        "and +90.0% on the worst path; or pp-log, for 4.00 at +4.0% on average and +30.0% on the "
        "worst path.",
        "Within 10%, stay with optimal 1.",
        "Within 25%, use optimal 3, for a diversity of 16.0 at +16.0% on average and +180% on the "
        "worst path.",
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ((21, 1.66, 2.5), "none of these methods will do: pp takes +66.0% on average"),
        ((0, 1, 1), "none of these methods adds a road"),
        ((math.nan,) * 3, "the shortest paths cost nothing"),
    ],
)
def test_a_study_with_nothing_to_recommend_says_why(row, words):
    sentences = conclusion(pd.DataFrame([("pp", "pp", 0.3, *row)], columns=COLUMNS), "cost")
    assert [words in sentence for sentence in sentences] == [True] * 3


def test_shares_are_read_off_the_curve_and_bounded_by_its_tangents():
    """Between its points the curve is 40 × √(stretch − 1). Its slopes there are 100 and 67."""
    ksp, log, pp = shares(SUMMARY, SUMMARY[3:], 50)
    assert (log.optimum, log.share, log.bounded) == (pytest.approx(8), pytest.approx(0.5), False)
    assert (ksp.optimum, ksp.bounded) == (pytest.approx(3.5), True)
    assert (pp.optimum, pp.bounded) == (pytest.approx(16 + 100 / 3), True)
    assert shares(SUMMARY, SUMMARY[4:], 100) == []
