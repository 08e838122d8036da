"""Stage 1, load: store a network and derive the graph that is searched."""
