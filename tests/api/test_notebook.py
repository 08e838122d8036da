"""What a notebook shows of the objects that users hold."""

import html
import re

import pandas as pd
import pytest

import pathdiv_db as pdv
from tests.results.by_hand import EXAMPLE

NAME = "<b>$town$"


def shown(thing):
    page = thing._repr_html_()
    assert page.count("<b>") == 1
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.filterwarnings("ignore::pathdiv_db.errors.PathdivWarning")
def test_each_shows_its_chief_facts(db):
    network, both = db.load(EXAMPLE, name=NAME), pdv.PathPenalization(p=2)
    run = network.route(1, 5, both, k=2)
    assert repr(network) == f"<Network {NAME!r}: 5 vertices, 5 edges>"
    assert f"{NAME} 5 edges, 1 runs" in shown(db)
    assert "5 vertices, 5 edges" in shown(network)
    assert "Shortest 3.00 Mean +33.3% Worst +66.7% Diversity 1.33" in shown(run)
    assert "Trips routed 1 of 2 Paths 2" in shown(network.route_many([(1, 5), (5, 1)], k=2))
    assert "pp p=2 diversity 1.33" in shown(network.study([(1, 5)], both, k=2))
    demand = pd.DataFrame({"origin": [1], "destination": [5], "trips": [7]})
    assert "Trips routed 7 Trips not routed 0" in shown(network.balance(demand))
    db.close()
    assert (network._repr_html_(), repr(network)) == (None, f"<Network {NAME!r}>")
