import pytest

import pathdiv_db as pdv
from tests.analysis.study.town import roads
from tests.results.by_hand import EXAMPLE


@pytest.fixture(scope="module")
def database(new_database):
    with pdv.connect(new_database()) as db:
        yield db


@pytest.fixture(scope="module")
def example(database):
    """From 1 to 5, one path costs 1 + 1 + 1 and the other 1 + 2 + 2. They share the first edge."""
    return database.load(EXAMPLE, name="example")


@pytest.fixture(scope="module")
def town(database):
    """The studies' town, with costs that never tie."""
    table = roads()
    table["cost"] += (table["id"] + 2) ** 0.5 % 1
    table["reverse_cost"] += (table["reverse_cost"] > 0) * ((table["id"] + 2) ** 0.7 % 1)
    return database.load(table, name="town")
