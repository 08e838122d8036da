"""Commands about the database itself."""

import typer


def register(app: typer.Typer) -> None:
    """Add the commands."""
