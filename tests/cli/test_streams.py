"""Every command prints under an encoding that lacks its symbols, as when redirected on Windows."""

import io
import sys

import numpy as np
import pytest

from fastpursuit.cli import main
from fastpursuit.cli._streams import spelling_out

code_pages = pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])


def redirect(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    return stream


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("ascii", rb"l1 at 8x9, alpha*-0.5, caf\xe9 \u6570"),
        ("cp1252", b"l1 at 8\xd79, alpha*-0.5, caf\xe9 \\u6570"),
        ("utf-8", "ℓ₁ at 8×9, α*−0.5, café 数".encode()),
    ],
)
def test_only_what_the_encoding_lacks_is_spelled_out(encoding, expected, monkeypatch):
    stream = redirect(monkeypatch, encoding)
    with spelling_out():
        print("ℓ₁ at 8×9, α*−0.5, café 数\udcff", end="")
    assert stream.buffer.getvalue() == expected + b"\xff"
    assert stream.errors == "strict"


@code_pages
@pytest.mark.parametrize(
    ("command", "status", "expected"),
    [
        ("reproduce --list", 0, "cghtp-fig6-7"),
        ("reproduce cghtp-fig6-7 --trials 1 --points 1 -o 결과", 0, "wrote"),
        ("solve 행렬.npy y.npy -k 1 --method htp -o 답.csv", 0, "Wrote"),
        ("solve 없다.npy y.npy -k 1", 1, "No such file"),
        ("demo", 0, "Relative error"),
        ("compile --method basis_pursuit", 0, "Cache"),
    ],
)
def test_each_command(command, status, expected, encoding, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    np.save("행렬.npy", np.eye(3, 4))
    np.save("y.npy", np.eye(3)[1])
    stream = redirect(monkeypatch, encoding)
    assert main(command.split()) == status
    assert expected in stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize("command", ["", "solve", "compile", "demo", "reproduce"])
def test_each_help(command, monkeypatch):
    stream = redirect(monkeypatch, "ascii")
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert stream.buffer.getvalue().startswith(b"usage")
