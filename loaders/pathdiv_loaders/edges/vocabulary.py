"""The columns of an edge table, and the headings that other tools give them."""

from collections.abc import Mapping

from pathdiv_loaders.table import Columns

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
    "speed_mph": ["mph"],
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


def edge_columns(chosen: Mapping[str, str | None] | None) -> Columns:
    """The columns to look for, given the user's own mapping."""
    return Columns(_ALIASES, chosen or {})
