"""One database for all tests of balancing."""

import itertools

import pytest

import pathdiv_db as pdv
from tests.analysis.balance.cases import TOWN


@pytest.fixture(scope="session")
def balance_dsn(new_database):
    return new_database()


@pytest.fixture(scope="session")
def shared(balance_dsn):
    with pdv.connect(balance_dsn) as db:
        yield db


@pytest.fixture(scope="session")
def load(shared):
    """Call it with a source for a network. Each source is loaded once."""
    loaded, names = {}, (f"net{number}" for number in itertools.count())

    def network(source):
        if id(source) not in loaded:
            loaded[id(source)] = source, shared.load(source, name=next(names))
        return loaded[id(source)][1]

    return network


@pytest.fixture(scope="session")
def town(shared):
    return shared.load(TOWN, name="town")
