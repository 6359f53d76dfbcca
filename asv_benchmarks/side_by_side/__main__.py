"""Print fastpursuit's speed beside SPAMS, scikit-learn and plain NumPy, as Markdown tables."""

import argparse
import inspect

from threadpoolctl import threadpool_limits

from .. import plain_numpy
from ..problems import Case
from . import floors, memory, speed, startup
from .settings import Settings

SECTIONS = {
    "one-shot": speed.one_shot_section,
    "prepared": speed.prepared_section,
    "large": speed.large_section,
    "batch": speed.batch_section,
    "methods": speed.methods_section,
    "recover": speed.recover_section,
    "sklearn": speed.sklearn_section,
    "startup": startup.startup_section,
    "memory": memory.memory_section,
    "floors": floors.floors_section,
}


def main() -> None:
    """Run the sections named on the command line, or all of them."""
    listing = [f"  {name:10}{inspect.getdoc(section)}" for name, section in SECTIONS.items()]
    parser = argparse.ArgumentParser(
        prog="python -m asv_benchmarks.side_by_side",
        description=__doc__,
        epilog="\n".join(["sections:", *listing]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument(
        "--methods",
        nargs="+",
        choices=[*plain_numpy.RECURRENCES, "recover"],
        metavar="METHOD",
        help="methods to time in place of each section's own",
    )
    parser.add_argument(
        "--cases",
        nargs="+",
        type=_parse_case,
        metavar="M,N,K[,SIGNALS]",
        help="problem sizes to use in place of each section's own",
    )
    parser.add_argument("--rounds", type=int, default=7, help="timed rounds (default: 7)")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if args.rounds < 1:
        parser.error(f"--rounds must be at least 1, got {args.rounds}")

    for name in args.sections or SECTIONS:
        print(f"## {name}\n\n{inspect.getdoc(SECTIONS[name])}\n", flush=True)
        with threadpool_limits(1):
            SECTIONS[name](Settings(args.rounds, args.methods, args.cases))


def _parse_case(text: str) -> Case:
    try:
        return Case(*map(int, text.split(",")))
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(f"expected M,N,K[,SIGNALS], got {text!r}") from None


if __name__ == "__main__":
    main()
