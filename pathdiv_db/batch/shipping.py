"""Sending users' strategies, and their errors, to and from other processes."""

import pickle
import sys
import traceback
from collections.abc import Sequence
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

from pathdiv_db.errors import InvalidParameterError, PathdivError
from pathdiv_db.methods.strategies import Strategy

_REMEDY = "Keep open files, locks and connections out of it and of the globals that it uses."


def pack(message: object, strategies: Sequence[Strategy]) -> bytes:
    """A message with the code of its strategies, which a worker may be unable to import."""
    with ExitStack() as undo:
        for module in _own_modules(strategies):
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(message))
        except Exception as error:
            raise InvalidParameterError(
                f"A strategy cannot be sent to other processes: {error}.", _REMEDY
            ) from error


def unpack(packed: bytes) -> Any:
    """A fresh copy of what `pack` was given."""
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise InvalidParameterError(
            f"A worker cannot import what a strategy needs: {error}.",
            "Install it where the workers run, or define it beside the strategy.",
        ) from error


def portable(error: Exception) -> Exception:
    """The error with its traceback as a note, or a stand-in if it would not survive the trip."""
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, PathdivError):
        error.add_note(f"It was raised in a worker:\n{trace}")
    return error


def _own_modules(strategies: Sequence[Strategy]) -> list[ModuleType]:
    """The modules that define these strategies, but for pathdiv's and other installed ones."""
    names = {
        kind.__module__
        for strategy in strategies
        for kind in type(strategy).__mro__
        if issubclass(kind, Strategy) and kind.__module__ != Strategy.__module__
    }
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in sorted(names) if name in sys.modules]
    return [module for module in modules if "-packages" not in str(vars(module).get("__file__"))]
