import csv
import math
from collections import Counter
from statistics import fmean

import pandas as pd
import pytest
from scipy import stats

import pathdiv_db as pdv
from tests.analysis.study.town import CUL_DE_SAC, ISLAND, METHODS, one, roads
from tests.conftest import database_of

K, GROWTH_K = 6, 9
MEASURES = ["diversity", "entropy", "redundancy", "mean_cost", "stretch", "distinct_paths"]


@pytest.fixture(scope="module")
def study(new_town):
    """On the island there is only one path, so ksp falls short there."""
    pairs = [(1, 49), (7, 43), (ISLAND, 3), (20, 2), (ISLAND, ISLAND + 1), (30, CUL_DE_SAC)]
    with pdv.connect(new_town()) as db:
        with pytest.warns(pdv.PathdivWarning, match="1 of 6 pairs .* Pair 3: No legal route"):
            found = db.network("town").study(pairs, METHODS, k=K, growth_k=GROWTH_K, seed=3, jobs=1)
        yield found


@pytest.fixture(scope="module")
def paths(study):
    """By label and pair, each path as a list of (edge, forward)."""
    found = {}
    for pair in (1, 2, 4, 5, 6):
        for label, run in study.runs(pair).items():
            frame = run.paths()
            steps = map(zip, frame["edges"], frame["forward"])
            found.setdefault(label, {})[pair] = list(map(list, steps))
    return found


COST = roads().set_index("id")["cost"].to_dict()


def cost(path):
    return sum(COST[edge] for edge, _ in path)


def by_hand(paths):
    load, n = Counter(step for path in paths for step in path), len(paths)
    return {
        "diversity": cost(load) / cost(paths[0]) - 1,
        "entropy": -sum(used / n * math.log2(used / n) for used in load.values()),
        "redundancy": load.total() / len(load),
        "mean_cost": fmean(map(cost, paths)),
        "stretch": fmean(map(cost, paths)) / cost(paths[0]),
        "distinct_paths": len(set(map(tuple, paths))),
    }


def test_each_pair_is_measured_on_its_first_k_paths(study, paths):
    rows = study.per_pair().to_dict("records")
    assert len(rows) == 5 * len(METHODS)
    for row in rows:
        own = paths[row["label"]][row["pair_index"]]
        assert len(own) == (1 if (row["label"], row["pair_index"]) == ("ksp", 5) else GROWTH_K)
        assert row["path_count"] == len(own[:K])
        assert {name: row[name] for name in MEASURES} == pytest.approx(by_hand(own[:K]), abs=1e-9)


def test_the_summary_has_means_and_student_intervals(study, paths):
    summary = study.summary()
    assert list(summary["label"]) == ["ksp", "gr delta=0.3", "pp p=0.2", "pp-inf"]
    for row in summary.to_dict("records"):
        values = pd.DataFrame([by_hand(own[:K]) for own in paths[row["label"]].values()])
        assert row["pairs"] == 5
        assert {name: row[name] for name in MEASURES} == pytest.approx(dict(values.mean()))
        for name in MEASURES[:-1]:
            interval = stats.t.interval(0.95, 4, values[name].mean(), stats.sem(values[name]))
            assert (row[f"{name}_low"], row[f"{name}_high"]) == pytest.approx(interval, abs=1e-4)


def test_students_quantile_is_right_for_any_number_of_pairs(dsn):
    degrees = [*range(1, 40), 1000, 99_999]
    query = "SELECT array_agg(pathdiv._student_t(df)) FROM unnest(%s::bigint[]) df"
    assert one(dsn, query, degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=2e-6)


def test_growth_keeps_a_run_that_ran_out_of_paths(study, paths):
    rows = study.growth().to_dict("records")
    assert len(rows) == len(METHODS) * GROWTH_K
    for row in rows:
        values = pd.DataFrame([by_hand(own[: row["k"]]) for own in paths[row["label"]].values()])
        assert {name: row[name] for name in MEASURES} == pytest.approx(dict(values.mean()))


def test_the_cost_of_each_path_is_a_mean_over_the_pairs_that_have_it(study, paths):
    rows = study.path_costs().to_dict("records")
    assert len(rows) == len(METHODS) * GROWTH_K
    for row in rows:
        j = row["path_index"] - 1
        runs = [own for own in paths[row["label"]].values() if j < len(own)]
        assert row["pairs"] == len(runs)
        assert row["cost"] == pytest.approx(fmean(cost(own[j]) for own in runs))
        assert row["stretch"] == pytest.approx(fmean(cost(own[j]) / cost(own[0]) for own in runs))
    of_pair = study.path_costs(2)
    assert list(of_pair["cost"]) == [cost(path) for own in paths.values() for path in own[2]]


def test_the_skyline_holds_what_nothing_beats(town):
    strategies = [*METHODS, pdv.PathPenalization(0.2), pdv.GraphRandomization(delta=5)]
    study = town.study(4, strategies, k=8, seed=1, jobs=1)
    summary, skyline = study.summary(), study.skyline()
    for measure, sign in (("diversity", -1), ("entropy", -1), ("redundancy", 1)):
        points = list(zip(summary["mean_cost"], sign * summary[measure], strict=True))
        free = [not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points) for a in points]
        assert list(skyline[skyline["measure"] == measure]["on_skyline"]) == free
    assert set(skyline["on_skyline"]) == {True, False}


def test_the_worked_example_with_one_pair(db):
    edges = [(1, 2, 1), (2, 3, 1), (3, 5, 1), (2, 4, 2), (4, 5, 2)]
    network = db.load(pd.DataFrame(edges, columns=["source", "target", "cost"]), name="example")
    [row] = network.study([(1, 5)], pdv.KShortestPaths(), k=2).summary().to_dict("records")
    assert [row[name] for name in MEASURES[:4]] == pytest.approx([4 / 3, 2, 1.2, 4])
    assert math.isnan(row["diversity_low"])


def test_a_run_of_a_study_can_be_repeated_from_its_seed(study):
    run = study.runs(2)["gr delta=0.3"]
    again = study.network.route(7, 43, METHODS[1], k=GROWTH_K, seed=run.seed)
    assert list(again.paths()["edges"]) == list(run.paths()["edges"])
    assert study.pairs()["seed"].nunique() == 6


def test_a_pair_with_no_route_is_listed_and_has_no_runs(study):
    pairs = study.pairs().set_index("pair_index")
    assert list(pairs.index[pairs["failure"].notna()]) == [3]
    [status] = database_of(study).studies().to_dict("records")
    assert [status[name] for name in ("pairs", "routed", "failed", "finished")] == [6, 5, 1, True]
    with pytest.raises(pdv.NoRouteError, match="Pair 3 was not routed"):
        study.runs(3)
    for pair in (0, 7, "1", 2**40):
        with pytest.raises(pdv.InvalidParameterError, match="has no pair"):
            study.path_costs(pair)


def test_a_stored_study_is_reported_without_routing(study, no_figures, tmp_path):
    runs = "SELECT count(*) FROM pathdiv.run"
    before = one(study._connection.conninfo, runs)
    with pdv.connect(study._connection.conninfo) as db:
        page = db.study().report(tmp_path / "new" / "folder")
        assert one(db._connection.conninfo, runs) == before
    assert page == tmp_path / "new" / "folder" / "report.html"
    with page.with_name("summary.csv").open(encoding="ascii") as file:
        rows = list(csv.DictReader(file))
    assert list(rows[0])[:6] == ["method", "parameter", *MEASURES[:4]]
    assert [(row["method"], row["parameter"]) for row in rows] == [
        ("ksp", ""),
        ("gr", "0.3"),
        ("pp", "0.2"),
        ("pp-inf", ""),
    ]
    assert [float(row["diversity"]) for row in rows] == list(study.summary()["diversity"])
    assert list(pd.read_csv(page.with_name("failed_pairs.csv"))["source"]) == [ISLAND]

    pairs = page.with_name("routed_pairs.csv")
    again = study.network.study(pairs, METHODS, k=K, growth_k=GROWTH_K, seed=3, jobs=1)
    pd.testing.assert_frame_equal(again.summary(), study.summary(), check_exact=True)
    again.drop()


def test_a_report_replaces_no_file_of_the_users(study, tmp_path):
    (tmp_path / "summary.csv").write_text("my,own\n")
    with pytest.raises(pdv.OutputError, match="not part of an earlier report"):
        study.report(tmp_path)
    with pytest.raises(pdv.OutputError, match="is a file"):
        study.report(tmp_path / "summary.csv" / "below")
    assert (tmp_path / "summary.csv").read_text() == "my,own\n"


def test_dropping_a_study_leaves_other_results(db, dsn, town):
    run = town.route(1, 49, pdv.PathPenalization(), k=2)
    first, second = (town.study(2, METHODS, k=2, jobs=1) for _ in range(2))
    first.drop()
    assert list(db.studies()["study_id"]) == [second.id]
    assert one(dsn, "SELECT count(DISTINCT run_id) FROM pathdiv.path_edge") == 1 + 2 * len(METHODS)
    assert db.run(run.id).k == 2
    for use in (first.summary, first.drop, lambda: db.study(first.id), lambda: db.study("x")):
        with pytest.raises(pdv.UnknownRunError, match="There is no study"):
            use()


def test_studies_go_with_their_network_only_when_asked(db, dsn, town):
    town.study(2, METHODS, k=2, jobs=1)
    with pytest.raises(pdv.NetworkInUseError, match=rf"\({2 * len(METHODS)} runs, 1 study\)"):
        db.load(roads(), name="town", replace=True)
    db.load(roads(), name="town", replace=True, drop_runs=True)
    assert db.studies().empty
    assert one(dsn, "SELECT count(*) FROM pathdiv._study_curve") == 0
    with pytest.raises(pdv.UnknownRunError, match="no finished study"):
        db.study()
