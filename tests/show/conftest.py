import pytest

import pathdiv_db as pdv
from tests.conftest import database_of
from tests.show import town as plan


@pytest.fixture(scope="session")
def town(new_database):
    with pdv.connect(new_database()) as db:
        yield db.load(
            plan.roads(),
            name=plan.NAME,
            attribution=plan.CREDIT,
            speed_kmh=40,
            columns={"oneway": "oneway"},
        )


@pytest.fixture(scope="session")
def bare_town(town):
    """The same without coordinates, names or a unit."""
    return database_of(town).load(plan.table()[["source", "target", "cost"]], name="bare")


@pytest.fixture(scope="session")
def town_study(town):
    """The paper's eight methods on three pairs. The first is the longest, so it is mapped."""
    return town.study([plan.CORNERS, (7, 22), (30, 15)], k=8, growth_k=10, seed=5, jobs=1)


@pytest.fixture(scope="session")
def town_report(town_study, tmp_path_factory):
    return town_study.report(tmp_path_factory.mktemp("report"))
