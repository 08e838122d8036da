"""A made-up study in which every finding holds, and changes to it that each break some."""

import numpy as np
import pandas as pd
import pytest

from pathdiv_db.show.report.findings import Evidence, judge

MEASURES = {"diversity": 1, "entropy": 1, "redundancy": -1}
AS_IN_THE_PAPER = pd.DataFrame(
    [
        ("ksp", "ksp", None, 0.1, 2, 95, 1.001),
        ("gr", "gr", 0.1, 1.0, 20, 35, 1.01),
        ("pr", "pr", 0.1, 0.8, 15, 39, 1.02),
        ("pp 0.3", "pp", 0.3, 60, 400, 3, 1.8),
        ("pp 0.01", "pp", 0.01, 5, 100, 12, 1.06),
        ("pp-inf", "pp-inf", None, 90, 300, 1.5, 2.5),
    ],
    columns=["label", "method", "parameter", *MEASURES, "stretch"],
).astype(dict.fromkeys(MEASURES, float))


def evidence(changes=(), *, only=None, k=100, saturated_at=60):
    summary = AS_IN_THE_PAPER.assign(method_index=range(1, 7))
    for label, column, value in changes:
        summary.loc[summary["label"] == label, column] = value
    summary = summary.assign(mean_cost=600 * summary["stretch"])
    summary = summary[summary["label"].isin(only or summary["label"])]
    ks = np.arange(1, k + 1)
    growth = pd.DataFrame({"method_index": 6, "k": ks, "diversity": ks.clip(max=saturated_at) - 1})
    return Evidence(k, summary, growth.assign(entropy=999 - abs(ks - saturated_at)))


def readings(verdict, *changes, **options):
    findings = judge(evidence(changes, **options))
    return {each.claim: each.reading for each in findings if each.reading.verdict == verdict}


def assert_claims(found, starts):
    assert len(found) == len(starts), list(found)
    for claim, start in zip(found, starts, strict=True):
        assert claim.startswith(start)


def test_all_hold_on_numbers_like_the_paper_s():
    assert len(readings("held")) == len(judge(evidence())) == 14


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        ([("ksp", "diversity", 0.9)], ["Diversity rises"]),
        ([("pp-inf", "diversity", 60)], ["Diversity rises"]),
        (
            [("gr", "diversity", 6)],
            ["Penalization gives", "Diversity rises", "pp is on the skyline of cost and diversity"],
        ),
        ([("ksp", "entropy", 16)], ["Entropy rises"]),
        ([("pp-inf", "entropy", 1)], []),
        ([("pr", "redundancy", 96)], ["Redundancy falls"]),
        ([("pr", "redundancy", 30)], []),
        ([("pr", "stretch", 1.0201)], ["Randomization stays"]),
        ([("pr", "stretch", 1.005)], ["gr beats pr"]),
        ([("pp-inf", "stretch", 1.7)], ["pp is on the skyline"] * 2),
        ([("pp 0.3", "stretch", 1.06)], ["Paths get longer", *["pp is on the skyline"] * 3]),
        ([("pp 0.01", "redundancy", 12.1)], ["pp has a redundancy"]),
        ([("pp-inf", "redundancy", 1.6)], ["pp-inf has a redundancy"]),
    ],
    ids=str,
)
def test_a_changed_number_breaks_just_the_findings_that_it_bears_on(changes, broken):
    assert_claims(readings("not held", *changes), broken)
    assert not readings("not tested", *changes)


def test_a_verdict_shows_its_numbers_and_its_reason():
    [order] = readings("not held", ("ksp", "entropy", 16)).values()
    assert order.values[:3] == [("ksp", "16.0"), ("pr", "15.0"), ("gr", "20.0")]
    assert order.remark == "pr is not above ksp."
    skyline, _ = readings("not held", ("pp-inf", "stretch", 1.7)).values()
    assert skyline.remark == "pp 0.3 is beaten by pp-inf."
    saturation = readings("held")["pp-inf saturates: its diversity stops growing."]
    assert "from k = 60 of 100" in saturation.remark


def test_a_newer_method_does_not_count_against_the_paper():
    better = ("ksp", "diversity", 70)
    on_skyline = "pp is on the skyline of cost and diversity."
    assert on_skyline in readings("not held", better)
    assert on_skyline in readings("held", better, ("ksp", "method", "optimal"))


def test_still_growing_fails_at_the_paper_s_k_and_is_open_below_it():
    growing = ["pp-inf saturates", "The entropy of pp-inf"]
    assert_claims(readings("not held", saturated_at=100), growing)
    assert not readings("not held", k=50)
    assert_claims(readings("not tested", k=50), ["pp has a", "pp-inf has a", *growing])


def test_what_a_study_cannot_show_is_not_tested():
    assert len(readings("not tested", k=1)) == 14
    assert len(readings("not tested", only=["ksp"])) == 14
    assert_claims(readings("held", only=["pp 0.3"]), ["pp has a redundancy"])
    assert not readings("not held", only=["pp 0.3"])
    undefined = readings("not tested", ("gr", "stretch", np.nan))
    assert undefined["Randomization stays within 2% of the shortest path."].remark == (
        "Undefined, because the shortest cost is 0."
    )
