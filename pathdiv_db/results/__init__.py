"""Store paths in bulk, and read them and their measures back."""
