"""Spreading tasks over processes on this machine, each with a connection of its own.

They are plain subprocesses. Those of `multiprocessing` would run the user's script again, could
not receive a class from a notebook, and would outlive a parent that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from pathdiv_db import checks
from pathdiv_db.analysis.study.tasks import Task
from pathdiv_db.batch import shipping
from pathdiv_db.db.connection import Connection
from pathdiv_db.errors import WorkerError
from pathdiv_db.methods.strategies import Strategy

Answer = TypeVar("Answer")

MOST_JOBS = 256

_POLL_S = 0.1
_ATTEMPTS = 3
_FAREWELL_S = 5
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_FREE_CONNECTIONS = """
    SELECT current_setting('max_connections')::integer - count(*)
    FROM pg_stat_activity WHERE datid IS NOT NULL
"""


def job_count(connection: Connection, jobs: int | None) -> int:
    """The number asked for; else the cores, but at most half of the server's free connections."""
    if jobs is not None:
        return checks.count("jobs", jobs, most=MOST_JOBS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with connection.session() as session:
        [(free,)] = session.execute(_FREE_CONNECTIONS)
    return max(1, min(cores or 1, int(free) // 2, MOST_JOBS))


class Workers:
    """Runs tasks, ``jobs`` at a time. Leaving the block stops all work, in the server too."""

    def __init__(self, connection: Connection, strategies: Sequence[Strategy], jobs: int) -> None:
        self._connection = connection
        self._strategies = strategies
        self._jobs = jobs
        self._greeting = (connection.conninfo, shipping.pack(strategies)) if jobs > 1 else None
        self._processes: list[_Process] = []
        self._idle: list[_Process] = []
        self._replies: SimpleQueue[tuple[_Process, object]] = SimpleQueue()

    def run(self, tasks: Iterable[Task[Answer]]) -> Iterator[Answer]:
        """Yield the answers as they come. A task is drawn only when a process is free for it."""
        if self._jobs == 1:
            yield from (task.run(self._connection, self._strategies) for task in tasks)
            return
        busy: dict[_Process, tuple[Task[Answer], int]] = {}
        for task in tasks:
            busy[self._assign(task)] = task, 1
            if len(busy) == self._jobs:
                yield self._next_answer(busy)
        while busy:
            yield self._next_answer(busy)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for process in self._processes:
            process.dismiss()
        for process in self._processes:
            process.wait()

    def _assign(self, task: Task[object]) -> "_Process":
        if not self._idle:
            self._processes.append(_Process(self._replies))
            self._processes[-1].send(self._greeting)
            self._idle.append(self._processes[-1])
        process = self._idle.pop()
        process.send(task)
        return process

    def _next_answer(self, busy: "dict[_Process, tuple[Task[Answer], int]]") -> Answer:
        while True:
            self._connection.check_deadline()
            try:
                process, reply = self._replies.get(timeout=_POLL_S)
            except Empty:
                continue
            if reply is _GONE:
                self._replace(process, busy)
            elif isinstance(reply, Exception):
                raise reply
            else:
                del busy[process]
                self._idle.append(process)
                return reply  # type: ignore[return-value]

    def _replace(self, process: "_Process", busy: "dict[_Process, tuple[Task[Any], int]]") -> None:
        """Give a dead worker's task to another. What it had begun was rolled back."""
        if process not in busy:
            self._idle.remove(process)
            return
        task, attempts = busy.pop(process)
        if attempts == _ATTEMPTS:
            raise WorkerError(
                f"{_ATTEMPTS} workers died on one pair, the last with status {process.wait()}.",
                "If memory ran out, use fewer jobs. With one job, any other cause will show.",
            )
        busy[self._assign(task)] = task, attempts + 1


_GONE = object()


class _Process:
    """One worker, and the thread that listens to it."""

    def __init__(self, replies: "SimpleQueue[tuple[_Process, object]]") -> None:
        # Its own session keeps Ctrl-C from it: the parent decides how things end.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "pathdiv_db.batch.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,
        )
        assert self._child.stdin
        assert self._child.stdout
        self._requests, self._answers = self._child.stdin, self._child.stdout
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def send(self, message: object) -> None:
        # If it has died, the listener says so.
        with suppress(BrokenPipeError):
            pickle.dump(message, self._requests)
            self._requests.flush()

    def dismiss(self) -> None:
        """Close its input, on which it cancels its query and exits."""
        with suppress(BrokenPipeError):
            self._requests.close()

    def wait(self) -> int:
        with suppress(subprocess.TimeoutExpired):
            return self._child.wait(_FAREWELL_S)
        self._child.kill()
        return self._child.wait()

    def _listen(self, replies: "SimpleQueue[tuple[_Process, object]]") -> None:
        with self._answers:
            try:
                while True:
                    replies.put((self, pickle.load(self._answers)))
            except (EOFError, pickle.UnpicklingError):
                replies.put((self, _GONE))
            except Exception as error:
                replies.put((self, error))
