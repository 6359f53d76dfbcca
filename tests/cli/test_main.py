import logging
import subprocess
import sys

import pytest

from fastpursuit._version import __version__
from fastpursuit.cli import _demo, main
from fastpursuit.cli._compile_notice import NOTICE


def test_module_entry_point_prints_the_version():
    command = [sys.executable, "-m", "fastpursuit", "--version"]
    assert subprocess.check_output(command, text=True) == f"fastpursuit {__version__}\n"


@pytest.mark.parametrize(
    ("argv", "culprit"),
    [([], "COMMAND"), (["dmeo"], "dmeo"), (["demo", "--method", "lasso"], "lasso")],
)
def test_unparsable_arguments_give_one_line(argv, culprit, capsys):
    with pytest.raises(SystemExit) as stop:
        main(argv)
    (line,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    assert culprit in line


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (ValueError("k is\n  too large"), 1, "error: k is too large"),
        (MemoryError(), 1, "error: MemoryError"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_failure_of_a_command_gives_one_line(error, status, line, monkeypatch, capsys):
    def fail(args):
        raise error

    monkeypatch.setattr(_demo, "run", fail)
    assert main(["demo"]) == status
    assert capsys.readouterr().err == f"fastpursuit demo: {line}\n"


@pytest.mark.parametrize(
    ("messages", "notices"), [(["compiling one", "compiling two"], 1), (["something else"], 0)]
)
def test_compilation_is_announced_once(messages, notices, monkeypatch, capsys):
    logger = logging.getLogger("fastpursuit")
    before = (logger.level, list(logger.filters))

    def log(args):
        for message in messages:
            logger.info(message)
        return 0

    monkeypatch.setattr(_demo, "run", log)
    assert main(["demo"]) == 0
    assert capsys.readouterr().err.splitlines() == [NOTICE] * notices
    assert (logger.level, logger.filters) == before
