"""The columns of an edge table, and the headings that other tools give them."""

from collections.abc import Mapping, Sequence

from pathdiv_loaders.errors import UnreadableSourceError
from pathdiv_loaders.readers.table import Columns
from pathdiv_loaders.readers.table.columns import heading_key
from pathdiv_loaders.readers.text import quoted

_ALIASES = {
    "id": ["edge_id", "link_id", "gid"],
    "source": [
        *["source_id", "source_node", "from", "from_id", "from_node", "from_node_id"],
        *["start_node", "init_node", "a_node", "fnode", "tail", "u"],
    ],
    "target": [
        *["target_id", "target_node", "to", "to_id", "to_node", "to_node_id"],
        *["end_node", "term_node", "b_node", "tnode", "head", "v"],
    ],
    "cost": ["cost_s", "travel_time", "free_flow_time"],
    # A shapefile cuts headings to ten characters.
    "reverse_cost": ["reverse_cost_s", "reverse_co", "rev_cost", "rcost", "cost_reverse"],
    "geometry": ["geom", "the_geom", "wkt", "wkb_geometry", "geometry_wkt", "geom_way"],
    "x1": [],
    "y1": [],
    "x2": [],
    "y2": [],
    "speed_kmh": ["speed_kph", "kmh", "maxspeed", "speed_limit", "speed"],
    "speed_mph": ["mph", "speed_limit_mph", "maxspeed_mph"],
    "oneway": [],
    "length_m": [],
    "name": ["street_name", "road_name", "fullname"],
    "class": ["highway", "fclass", "road_class"],
    "way_id": ["osm_id"],
    "lanes": [],
    "reverse_lanes": ["reverse_la"],
    "capacity": [],
    "bpr_b": [],
    "bpr_power": [],
}


_OSM2PGROUTING_COSTS = {"cost", "reverse_cost", "cost_s", "reverse_cost_s"}


class _EdgeColumns(Columns):
    """Keeps the costs of the two directions in one unit, in a table that has several."""

    def locate(self, headings: Sequence[str], origin: str) -> dict[str, int]:
        chosen = dict(self.chosen)
        # osm2pgrouting's plain cost is a length in degrees.
        if _OSM2PGROUTING_COSTS.issubset(headings) and "reverse_cost" not in chosen:
            chosen.setdefault("cost", "cost_s")
        positions = Columns(self.aliases, chosen).locate(headings, origin)
        if "cost" not in positions or "reverse_cost" in chosen:
            return positions
        keys = [heading_key(heading) for heading in headings]
        cost = keys[positions["cost"]]
        for key in (f"reverse{cost}", f"{cost}reverse"):
            if key in keys:
                return positions | {"reverse_cost": keys.index(key)}
        if "reverse_cost" in positions and cost != "cost" and "cost" in keys:
            raise UnreadableSourceError(
                f"In {origin}, column {quoted(headings[positions['reverse_cost']])} goes with "
                f"'cost', and may not be in the unit of {quoted(headings[positions['cost']])}.",
                "Name the reverse cost too, with --column reverse_cost=HEADING; "
                "with no heading, every row is one-way.",
            )
        return positions


def edge_columns(chosen: Mapping[str, str | None] | None) -> Columns:
    """The columns to look for, given the user's own mapping."""
    return _EdgeColumns(_ALIASES, chosen or {})
