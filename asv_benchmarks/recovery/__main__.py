"""Print what fastpursuit recovers beside other methods on the same trials, as Markdown tables."""

from pathlib import Path

from ..shared.sections import at_least, run_sections, section_parser
from . import compressible, correlated, sections

SECTIONS = sections.SECTIONS | correlated.SECTIONS | compressible.SECTIONS


def main() -> None:
    """Run the sections named on the command line, or all of them."""
    parser = section_parser(__package__, __doc__, SECTIONS)
    parser.add_argument("--trials", type=at_least(1), default=200, help="per row (default: 200)")
    parser.add_argument("--l1-trials", type=at_least(0), default=10, help="of those (default: 10)")
    parser.add_argument(
        "--seed", type=at_least(0), default=1000, help="tuning used seeds below 100"
    )
    parser.add_argument("--camera", type=Path, help="the path of Mug32_singlepixcam.mat")
    parser.add_argument("--data", type=Path, help="the folder of the other files of real data")
    parser.add_argument("--figure", type=Path, help="where the section pictures is saved")
    args = parser.parse_args()
    if args.data and not args.data.is_dir():
        parser.error(f"--data must be a folder, but there is none at {args.data}")
    if args.camera and not args.camera.is_file():
        parser.error(f"--camera must be a file, but there is none at {args.camera}")
    run_sections(SECTIONS, args.sections, args)


if __name__ == "__main__":
    main()
