"""A time limit on a whole operation, however many statements it takes."""

import threading
import time
from collections.abc import Callable

from pathdiv_db.errors import TimeLimitError

_REPEAT_S = 0.2


class Deadline:
    """Counts from its creation, and calls ``cancel`` from a thread once the time is up."""

    def __init__(self, timeout_s: float, cancel: Callable[[], None]) -> None:
        self.fired = False
        self._timeout_s = timeout_s
        self._ends = time.monotonic() + timeout_s
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._watch, args=(cancel,), daemon=True)
        self._thread.start()

    @property
    def remaining_s(self) -> float:
        """Seconds left; zero once the time is up."""
        return max(0.0, self._ends - time.monotonic())

    def error(self) -> TimeLimitError:
        """The error that reports this deadline."""
        return TimeLimitError(
            f"The work was stopped at its time limit of {self._timeout_s:g} s.",
            "Raise --timeout (timeout_s in Python), or ask for less at once.",
        )

    def stop(self) -> None:
        """End the watch. No cancel is sent after this returns."""
        self._stopped.set()
        self._thread.join()

    def _watch(self, cancel: Callable[[], None]) -> None:
        wait_s = min(self._timeout_s, threading.TIMEOUT_MAX)
        # The server ignores a cancel that arrives between two statements, so repeat it.
        while not self._stopped.wait(wait_s):
            self.fired = True
            cancel()
            wait_s = _REPEAT_S
