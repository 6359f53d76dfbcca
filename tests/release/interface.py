"""The public names, arguments and flags of whichever fastpursuit is imported, as plain data."""

import argparse
import importlib
import inspect
from enum import Enum
from unittest import mock

from fastpursuit import cli

MODULES = ["", ".solvers", ".nopython", ".operators", ".sklearn", ".experiments", ".cli"]


def parameters(function):
    """Return each parameter's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("fastpursuit")


def _describe(name, value):
    if inspect.isclass(value) and issubclass(value, Enum):
        yield from ((f"{name}.{member.name}", member.value) for member in value)
    elif inspect.isclass(value):
        # BatchResult is public, but only the package makes one.
        is_made_by_users = not issubclass(value, Exception) and value.__name__ != "BatchResult"
        yield name, parameters(value) if is_made_by_users else None
        for attribute in {a for base in filter(_is_ours, value.__mro__) for a in vars(base)}:
            # scikit-learn generates the set_*_request methods, in its own way for each version.
            if not attribute.startswith("_") and not attribute.endswith("_request"):
                yield from _describe(f"{name}.{attribute}", getattr(value, attribute))
    else:
        yield name, parameters(value) if inspect.isfunction(value) else None


def public_names():
    """Map every public name to its parameters, its value in an enumeration, or None."""
    names = {}
    for module in (importlib.import_module("fastpursuit" + suffix) for suffix in MODULES):
        for name in module.__all__:
            names.update(_describe(f"{module.__name__}.{name}", getattr(module, name)))
    return names


def command_line():
    """Map every command's flags, and its positional arguments by number, to what they take."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = StopIteration
        try:
            cli.main([])
        except StopIteration:
            parser = parse.call_args.args[0]
    commands = next(action.choices for action in parser._actions if action.dest == "command")
    flags = {}
    for command, subparser in {"fastpursuit": parser, **commands}.items():
        positional = [action for action in subparser._actions if not action.option_strings]
        for action in subparser._actions:
            for flag in action.option_strings or [positional.index(action)]:
                flags[f"{command} {flag}"] = {
                    "nargs": action.nargs,
                    "default": str(action.default),
                    "required": action.required,
                    "choices": action.choices and sorted(map(str, action.choices)),
                }
    return flags
