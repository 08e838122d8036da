import pytest

import pathdiv_db as pdv
from tests.study.town import roads


@pytest.fixture
def town(db):
    return db.load(roads(), name="town")


@pytest.fixture(scope="module")
def new_town(new_database):
    """Call it for the DSN of a fresh database that holds the town."""

    def create():
        dsn = new_database()
        with pdv.connect(dsn) as db:
            db.load(roads(), name="town")
        return dsn

    return create
