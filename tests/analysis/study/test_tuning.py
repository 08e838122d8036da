import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathdiv_db as pdv
from pathdiv_db.analysis.study.tuning import CANDIDATES, Trial, best, search
from tests.analysis.study.town import ISLAND, one


@given(st.floats(0.001, 3), st.floats(0.2, 30), st.floats(0.3, 2), st.sampled_from([1e-9, 0.04]))
def test_the_search_finds_what_trying_every_p_finds(budget, scale, power, stair):
    def attempt(p):
        detour = stair * math.floor(min(scale * p**power, 2) / stair)
        return Trial(p, math.log(p), 0, 0, 0, 1 + detour)

    allowed = [p for p in CANDIDATES if p <= 10 and attempt(p).stretch <= 1 + budget]
    trials = search(attempt, budget, 0.01, 10)
    assert len(trials) <= 25
    if allowed:
        assert best(trials, budget, "p").value == allowed[-1]
    else:
        with pytest.raises(pdv.InvalidParameterError, match=r"Even p = 0\.00001"):
            best(trials, budget, "p")


def test_the_best_is_the_most_diverse_and_not_the_largest():
    trials = [Trial(p, d, 0, 0, 0, s) for p, d, s in [(1, 5, 1.05), (2, 4, 1.08), (3, 9, 1.2)]]
    assert best(trials, 0.1, "p").value == 1


def test_tuning_agrees_with_a_study_and_stores_nothing(dsn, town):
    found = town.tune(0.1, 3, k=8, seed=4, jobs=2)
    assert one(dsn, "SELECT count(*) FROM pathdiv.run") == 0
    trials = found.trials
    assert found.diversity == trials[trials["stretch"] <= 1.1]["diversity"].max()
    pd.testing.assert_frame_equal(trials, town.tune(0.1, 3, k=8, seed=4, jobs=1).trials)

    too_much = pdv.PathPenalization(trials[~trials["within_budget"]]["p"].min())
    summary = town.study(3, [found.strategy, too_much], k=8, seed=4, jobs=1).summary()
    assert summary["diversity"][0] == pytest.approx(found.diversity)
    assert summary["stretch"][0] == pytest.approx(found.stretch)
    assert found.stretch <= 1.1 < summary["stretch"][1]


def test_two_roads_by_hand(db):
    """The second path takes the road that costs 15 once 10 × (1 + p) is more: p above 0.5."""
    edges = pd.DataFrame({"source": [1, 1], "target": [2, 2], "cost": [10, 15.001]})
    network = db.load(edges, name="two")
    tight, loose = (network.tune(budget, [(1, 2)], k=2) for budget in (0.2, 0.3))
    assert tight.diversity == 0
    assert tight.trials[tight.trials["within_budget"]]["p"].max() == 0.5
    assert (loose.diversity, loose.stretch) == pytest.approx((1.5001, 1.25005))


@pytest.mark.parametrize(("method", "q"), [("pp-log", 0.72), ("pp-once", 0.5), ("optimal", 0.5)])
def test_q_by_hand(db, method, q):
    """The road that costs 15 is taken once q × ln 2, or q itself, is above 0.5."""
    edges = pd.DataFrame({"source": [1, 1], "target": [2, 2], "cost": [10, 15.001]})
    network = db.load(edges, name="two")
    tight, loose = (network.tune(each, [(1, 2)], method=method, k=2) for each in (0.2, 0.3))
    assert tight.trials[tight.trials["within_budget"]]["q"].max() == q
    assert (loose.p, loose.strategy.parameters) == (None, {"q": loose.q})
    assert (loose.worst_stretch, loose.mean_overlap) == pytest.approx((1.5001, 0))
    assert network.route(1, 2, loose.strategy, k=2).metrics.diversity == loose.diversity


@pytest.mark.parametrize("method", ["ksp", "pp:0.1", "optimal:budget=1.1", pdv.PenalizeOnce()])
def test_a_method_with_nothing_to_tune_is_refused(town, method):
    with pytest.raises(pdv.InvalidParameterError, match="pp-log"):
        town.tune(method=method)


def test_pairs_with_no_route_are_left_out(town):
    with pytest.warns(pdv.PathdivWarning, match="1 of 2 pairs"):
        found = town.tune(0.05, [(1, ISLAND), (1, 4)], k=3, jobs=1)
    assert found.p == town.tune(0.05, [(1, 4)], k=3).p
    with pytest.raises(pdv.NoRouteError, match="No pair"):
        town.tune(0.05, [(1, ISLAND)])


def test_bad_budgets_are_refused(town):
    for arguments in ({"budget": 0}, {"budget": math.nan}, {"budget": "10%"}, {"k": 1}):
        with pytest.raises(pdv.InvalidParameterError):
            town.tune(**arguments)
