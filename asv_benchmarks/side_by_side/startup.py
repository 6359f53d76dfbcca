"""The section on the time from launching Python to the first answer."""

from statistics import median
from tempfile import TemporaryDirectory

from ..shared.first_answer import IMPORT_DEPENDENCIES, first_answer_code, process_seconds
from ..shared.tables import Target, format_ratio, format_seconds, print_table
from .settings import Settings

# For `htp`, as multiples of the time that the dependencies take to import.
TARGETS = {"empty": Target(18, 7, at_most=True), "warm": Target(2.5, 1.1, at_most=True)}


def startup_section(settings: Settings) -> None:
    """Time to the first answer in a new process, with an empty and a warm cache."""
    rows = []
    for method in settings.methods or ["htp", "recover"]:
        code = first_answer_code(method)
        with TemporaryDirectory() as cache:
            empty = process_seconds(code, cache)
            rounds = [
                (process_seconds(code, cache), process_seconds(IMPORT_DEPENDENCIES, cache))
                for _ in range(settings.rounds)
            ]
        warm, imports = map(median, zip(*rounds, strict=True))
        for state, seconds, ratio in [
            ("empty", empty, empty / imports),
            ("warm", warm, median(ours / theirs for ours, theirs in rounds)),
        ]:
            target = TARGETS[state]
            judged = [*target.describe(), target.verdict([ratio])] if method == "htp" else [""] * 3
            times = map(format_seconds, (seconds, imports))
            rows.append([method, state, *times, format_ratio(ratio), *judged])
    times = ["first answer", f"`{IMPORT_DEPENDENCIES}`"]
    print_table(["call", "cache", *times, "ratio", "required", "aim", "verdict"], rows)
