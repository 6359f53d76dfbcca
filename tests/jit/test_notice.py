"""The line that explains the pause for a first compile."""

import io
import sys
from types import SimpleNamespace

import pytest

from fastpursuit._jit.notice import NOTICE, Notice

from .installs import ANSWER, install, run_in


class Terminal(io.StringIO):
    def isatty(self):
        return True


def printed_on(stream, monkeypatch, quiet="", **modules):
    monkeypatch.setenv("FASTPURSUIT_QUIET", quiet)
    monkeypatch.setattr(sys, "stderr", stream)
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    notice = Notice(only_if_watched=True)
    notice("one")
    notice("two")
    return stream.getvalue().splitlines() if stream and not stream.closed else []


@pytest.mark.parametrize(("quiet", "lines"), [("", [NOTICE]), ("0", [NOTICE]), ("1", [])])
def test_a_terminal_gets_one_line_unless_it_is_turned_off(quiet, lines, monkeypatch):
    assert printed_on(Terminal(), monkeypatch, quiet) == lines


@pytest.mark.parametrize(
    ("shell", "lines"), [(SimpleNamespace(kernel=1), [NOTICE]), (object(), []), (None, [])]
)
def test_a_pipe_gets_it_only_in_a_notebook(shell, lines, monkeypatch):
    ipython = SimpleNamespace(get_ipython=lambda: shell)
    assert printed_on(io.StringIO(), monkeypatch, IPython=ipython) == lines


def test_a_pools_worker_is_silent(monkeypatch):
    processes = SimpleNamespace(parent_process=object)
    assert printed_on(Terminal(), monkeypatch, multiprocessing=processes) == []


def test_an_absent_or_closed_stream_is_no_error(monkeypatch):
    closed = Terminal()
    closed.close()
    assert printed_on(None, monkeypatch) == printed_on(closed, monkeypatch) == []


def test_a_compile_prints_it_and_a_load_does_not(tmp_path):
    site = install(tmp_path)
    on_a_terminal = f"""
import sys, types
sys.stderr = types.SimpleNamespace(isatty=lambda: True, write=sys.stdout.write, flush=int)
{ANSWER}"""
    assert run_in(site, on_a_terminal).splitlines() == [NOTICE, "21 2"]
    assert run_in(site, on_a_terminal) == "21 0"
