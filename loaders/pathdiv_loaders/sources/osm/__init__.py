"""OpenStreetMap: pyosmium filters and sorts, osm2pgsql stages, and SQL cuts ways into edges."""

from pathdiv_loaders.sources.osm.load import load_osm
from pathdiv_loaders.sources.osm.staging import clear_leftovers

__all__ = ["clear_leftovers", "load_osm"]
