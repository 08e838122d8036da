"""A small made-up town, and ways to tell what a database holds."""

import random

import pandas as pd
import psycopg
from psycopg import sql

import pathdiv_db as pdv

SIDE = 8
START, END = 1, SIDE * SIDE


def write_town(path, side=SIDE):
    """An OSM file of crooked streets in a grid, with nodes 1 and side² in opposite corners."""
    jitter = random.Random(1).uniform
    nodes = [
        f'<node id="{row * side + column + 1}" lat="{50 + (row + jitter(0, 0.4)) / 1000:.7f}"'
        f' lon="{8 + (column + jitter(0, 0.4)) / 700:.7f}"/>'
        for row in range(side)
        for column in range(side)
    ]
    streets = [range(row * side + 1, (row + 1) * side + 1) for row in range(side)]
    streets += [range(column + 1, side * side + 1, side) for column in range(side)]
    ways = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{node}"/>' for node in street)
        + f'<tag k="highway" v="residential"/><tag k="name" v="Street {number}"/></way>'
        for number, street in enumerate(streets, 1)
    ]
    path.write_text("\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"]))
    return path


def populate(db, source):
    """Load the town, and store one result of each kind."""
    town = db.load(source, name="town")
    town.route(START, END, pdv.PathPenalization(p=0.1), k=10)
    town.study(2, [pdv.PathPenalization(), pdv.GraphRandomization()], k=3, seed=1, jobs=1)
    town.balance(pd.DataFrame({"origin": [START], "destination": [END], "trips": [300]}))
    return town


def contents(dsn, kinds="r"):
    """The sorted rows, as text, of each of pathdiv's tables; of its views with `kinds` "v"."""
    with psycopg.connect(dsn) as session:
        names = session.execute(
            "SELECT relname FROM pg_class WHERE relnamespace = 'pathdiv'::regnamespace"
            " AND relkind = %s AND relname <> '_applied'",
            [kinds],
        ).fetchall()
        query = sql.SQL("SELECT t::text FROM {} t")
        return {
            name: sorted(session.execute(query.format(sql.Identifier("pathdiv", name))))
            for (name,) in names
        }


def schemas(dsn):
    with psycopg.connect(dsn) as session:
        found = session.execute("SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_'")
        return {name for (name,) in found} - {"information_schema"}


def found_paths(run):
    with run._connection.session() as session:
        return session.execute(
            "SELECT path_index, edge_id, forward, cost FROM pathdiv.path_edge WHERE run_id = %s"
            " ORDER BY path_index, seq",
            [run.id],
        ).fetchall()
