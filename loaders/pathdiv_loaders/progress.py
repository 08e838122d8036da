"""How long work reports progress without printing."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with what is being done, how much of it is done, and the total if known."""


def silent(task: str, done: int, total: int | None) -> None:
    """Report nothing."""
