"""pgRouting and the memory engine: the only code that searches a graph."""
