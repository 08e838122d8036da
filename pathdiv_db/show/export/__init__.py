"""Writing tables and layers to files, whole or not at all."""
