"""The command line of a report whose sections can be run one by one."""

import argparse
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

Sections = Mapping[str, Callable[[Any], None]]


def section_parser(package: str, description: str, sections: Sections) -> argparse.ArgumentParser:
    """Return a parser that takes names of sections, and lists them in its help."""

    def known(name: str) -> str:
        if name not in sections:
            choices = ", ".join(sections)
            raise argparse.ArgumentTypeError(f"unknown section {name!r}; choose from {choices}")
        return name

    listing = [f"  {name:12}{inspect.getdoc(section)}" for name, section in sections.items()]
    parser = argparse.ArgumentParser(
        prog=f"python -m {package}",
        description=description,
        epilog="\n".join(["sections:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", type=known, metavar="SECTION", help="default: all")
    return parser


def at_least(least: int) -> Callable[[str], int]:
    """Return an argument type for the integers from `least` up."""

    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, got {text}")
        return int(text)

    return integer


def run_sections(sections: Sections, names: Sequence[str], settings: Any) -> None:
    """Print the named sections, or all of them, with every thread pool held to one thread."""
    for name in names or sections:
        print(f"## {name}\n\n{inspect.getdoc(sections[name])}\n", flush=True)
        with threadpool_limits(1):
            sections[name](settings)
