"""Print fastpursuit's speed beside SPAMS, scikit-learn and plain NumPy, as Markdown tables."""

import argparse

from ..shared import plain_numpy
from ..shared.problems import Case
from ..shared.sections import at_least, run_sections, section_parser
from . import coding, floors, lasso, loops, memory, speed, startup
from .settings import Settings

SECTIONS = {
    "one-shot": speed.one_shot_section,
    "prepared": speed.prepared_section,
    "large": speed.large_section,
    "batch": speed.batch_section,
    "patches": coding.patches_section,
    "complex": coding.complex_section,
    "sparse": coding.sparse_section,
    "stacks": loops.stacks_section,
    "cores": loops.cores_section,
    "methods": speed.methods_section,
    "recover": speed.recover_section,
    "sklearn": speed.sklearn_section,
    "lasso": lasso.lasso_section,
    "startup": startup.startup_section,
    "memory": memory.memory_section,
    "floors": floors.floors_section,
}


def main() -> None:
    """Run the sections named on the command line, or all of them."""
    parser = section_parser(__package__, __doc__, SECTIONS)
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
    parser.add_argument("--rounds", type=at_least(1), default=7, help="timed rounds (default: 7)")
    args = parser.parse_args()
    run_sections(SECTIONS, args.sections, Settings(args.rounds, args.methods, args.cases))


def _parse_case(text: str) -> Case:
    try:
        return Case(*map(int, text.split(",")))
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(f"expected M,N,K[,SIGNALS], got {text!r}") from None


if __name__ == "__main__":
    main()
