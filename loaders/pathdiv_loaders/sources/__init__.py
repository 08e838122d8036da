"""A module or folder for each kind of source that a network is loaded from."""
