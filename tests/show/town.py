"""A small drawn town, in which every text that a user controls is markup or a formula."""

import pandas as pd

from tests import graphs

SIZE = 6
CORNERS = 0, SIZE * SIZE - 1
ROAD = '</script><script>window.ran = 1</script><img src=x onerror="window.ran = 1">'
NAME = r"<b>town</b> $\nope{$"
CREDIT = '© <i onmouseover="window.ran = 1">Surveyors</i> & co'


def place(vertex):
    """Longitude and latitude. Rows run north, and columns east."""
    row, column = divmod(vertex, SIZE)
    return 10 + column / 500, 60 + row / 1000


def table():
    """The edges with their costs and ends."""
    edges = pd.DataFrame(
        graphs.grid(SIZE).edges, columns=["id", "source", "target", "cost", "reverse_cost"]
    )
    edges[["x1", "y1"]] = [place(vertex) for vertex in edges["source"]]
    edges[["x2", "y2"]] = [place(vertex) for vertex in edges["target"]]
    return edges


def roads():
    """The same with names, and with speeds in place of costs. The first road's is missing."""
    edges = table()
    speeds = (400 / edges["cost"]).where(edges["id"] > 1)
    return edges.drop(columns=["cost", "reverse_cost"]).assign(
        name=ROAD, speed_kmh=speeds, oneway="no"
    )
