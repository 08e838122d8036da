"""The cost session on arrays, with compiled searches. It needs the extra ``fast``."""

from pathdiv_db.engines.memory.engine import MemoryEngine
from pathdiv_db.engines.memory.graph import MemoryGraph
from pathdiv_db.engines.memory.kept import kept_graph

__all__ = ["MemoryEngine", "MemoryGraph", "kept_graph"]
