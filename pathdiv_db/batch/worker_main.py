"""The program of a worker process: tasks come in on standard input, and answers go out."""

import os
import pickle
import sys
import threading
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

import cloudpickle

from pathdiv_db.analysis.study import tasks  # noqa: F401  (imported here, not by the listener)
from pathdiv_db.batch import shipping
from pathdiv_db.db.connection import Connection


def main() -> None:
    """Serve until the input ends, be it because the parent is done or because it died."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a strategy prints must not end up among the answers.
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: SimpleQueue[Any] = SimpleQueue()
    connections: list[Connection] = []
    listener = threading.Thread(target=_listen, args=(requests, inbox, connections), daemon=True)
    listener.start()
    try:
        conninfo, packed = inbox.get()
        connections.append(Connection(conninfo))
        strategies = shipping.unpack(packed)
        while True:
            _reply(answers, inbox.get().run(connections[0], strategies))
    except Exception as error:
        _reply(answers, shipping.portable(error))
    listener.join()


def _listen(requests: IO[bytes], inbox: SimpleQueue[Any], connections: list[Connection]) -> None:
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        for connection in connections:
            connection._cancel()
        sys.stderr.flush()
    finally:
        os._exit(0)


def _reply(answers: IO[bytes], answer: object) -> None:
    with suppress(BrokenPipeError):
        answers.write(cloudpickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    main()
