"""The ``fastpursuit`` command.

Each subcommand is a private module with ``add_parser(subparsers)`` and ``run(args)``, which returns
the exit status. Slow and optional imports go inside ``run``, so that ``--help`` never needs them.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from fastpursuit._jit.notice import Notice, on_compilation
from fastpursuit._version import __version__
from fastpursuit.cli import _compile, _demo, _reproduce, _solve
from fastpursuit.cli._streams import spelling_out

__all__ = ["main"]

_COMMANDS = {"solve": _solve, "compile": _compile, "demo": _demo, "reproduce": _reproduce}
_REPORTED = (ImportError, MemoryError, OSError, OverflowError, RuntimeError, TypeError, ValueError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0 on success, 1 after an error and 130 after Ctrl-C. Arguments that
        cannot be parsed raise `SystemExit` with status 2.
    """
    with spelling_out():
        return _run(argv)


def _run(argv: Sequence[str] | None) -> int:
    parser = _Parser(prog="fastpursuit", description="Fast sparse recovery.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command in _COMMANDS.values():
        command.add_parser(subparsers)
    args = parser.parse_args(argv)
    try:
        with on_compilation(Notice(only_if_watched=False)):
            status = _COMMANDS[args.command].run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python must not flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except _REPORTED as error:
        message = " ".join(str(error).split()) or type(error).__name__
        print(f"fastpursuit {args.command}: error: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"fastpursuit {args.command}: interrupted", file=sys.stderr)
        return 130
