"""Load a network atomically, and derive the graph that is searched."""
