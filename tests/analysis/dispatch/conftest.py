import pytest

import pathdiv_db as pdv
from tests.analysis.dispatch import town as two_bridges


@pytest.fixture(scope="module")
def address(new_database):
    return new_database()


@pytest.fixture(scope="module")
def db(address):
    with pdv.connect(address) as db:
        yield db


@pytest.fixture(scope="module")
def town(db, tmp_path_factory):
    return two_bridges.load(db, tmp_path_factory.mktemp("town"))
