"""Diverse but short routes."""
