"""A program written against a release keeps working: names and flags may only be added."""

import json

import pytest

import fastpursuit as fp
from fastpursuit.solvers._definition import Options

from .interface import command_line, public_names
from .samples import WRITTEN


def released(kind):
    return json.loads((WRITTEN / f"{kind}.json").read_text())


def accepts_old_calls(old, new):
    """Tell whether every call that fitted the old parameters means the same with the new."""
    if not isinstance(old, list):
        return old is None or old == new
    positional = [name for name, kind, _ in old if kind.startswith("POSITIONAL")]
    if [name for name, kind, _ in new if kind.startswith("POSITIONAL")][
        : len(positional)
    ] != positional:
        return False
    before, now = ({name: rest for name, *rest in parameters} for parameters in (old, new))
    for name, (kind, default) in before.items():
        kinds = {kind} if kind.startswith("VAR") else {kind, "POSITIONAL_OR_KEYWORD"}
        if name not in now or now[name][0] not in kinds or default not in (None, now[name][1]):
            return False
    added = [now[name] for name in now.keys() - before.keys()]
    return all(default is not None or kind.startswith("VAR") for kind, default in added)


A, K = ["A", "POSITIONAL_OR_KEYWORD", None], ["k", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ([A, K, ["step", "KEYWORD_ONLY", "1"]], True),
        ([A, K, ["step", "KEYWORD_ONLY", None]], False),
        ([K, A], False),
        ([A], False),
        ([A, ["k", "POSITIONAL_OR_KEYWORD", "2"]], False),
        ([A, ["k", "KEYWORD_ONLY", "1"]], False),
    ],
)
def test_the_comparison_allows_only_additions(new, accepted):
    assert accepts_old_calls([A, K], new) == accepted


def test_names_and_arguments():
    now = public_names()
    assert not [
        name
        for name, old in released("names").items()
        if name not in now or not accepts_old_calls(old, now[name])
    ]


def test_methods_and_shared_options():
    lists = released("lists")
    assert set(lists["methods"]) <= set(fp.METHODS)
    assert set(lists["options"]) <= Options.__annotations__.keys()


def test_flags():
    now, before = command_line(), released("flags")
    for flag, old in before.items():
        new = now[flag]
        assert (new["nargs"], new["default"]) == (old["nargs"], old["default"]), flag
        assert new["required"] <= old["required"], flag
        assert new["choices"] is None or set(old["choices"]) <= set(new["choices"]), flag
    commands = {flag.split()[0] for flag in before}
    added = [flag for flag in now.keys() - before.keys() if flag.split()[0] in commands]
    assert not [flag for flag in added if now[flag]["required"]]
