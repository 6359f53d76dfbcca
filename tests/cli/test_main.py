import subprocess
import sys

import pytest

from fastpursuit._jit.notice import NOTICE, announce
from fastpursuit._version import __version__
from fastpursuit.cli import _demo, main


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


@pytest.mark.parametrize(("kernels", "notices"), [(["one", "two"], 1), ([], 0)])
def test_compilation_is_announced_once(kernels, notices, monkeypatch, capsys):
    def compile_kernels(args):
        for name in kernels:
            announce(name)
        return 0

    monkeypatch.delenv("FASTPURSUIT_QUIET", raising=False)
    monkeypatch.setattr(_demo, "run", compile_kernels)
    assert main(["demo"]) == 0
    assert capsys.readouterr().err.splitlines() == [NOTICE] * notices
