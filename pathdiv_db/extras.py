"""The optional parts of pathdiv, and how to get one."""

import shlex
import sys


def install_command(extra: str) -> str:
    """The command that adds an extra to the environment that is running now."""
    # Another Python's pip would not know this pathdiv, and would fetch whatever has its name.
    return shlex.join([sys.executable, "-m", "pip", "install", f"pathdiv[{extra}]"])
