"""Readers that turn each kind of source into vertices, edges and forbidden turns."""
