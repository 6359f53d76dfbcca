"""The section on the time from launching Python to the first answer."""

from statistics import median
from tempfile import TemporaryDirectory

from ..first_answer import IMPORT_DEPENDENCIES, first_answer_code, process_seconds
from .settings import Settings
from .tables import Target, format_ratio, format_seconds, print_table

WARM_TARGET = Target(2.5, 1.5, at_most=True)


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
        ratio = median(warm / imports for warm, imports in rounds)
        times = map(format_seconds, (empty, *map(median, zip(*rounds, strict=True))))
        verdict = WARM_TARGET.verdict([ratio])
        rows.append([method, *times, format_ratio(ratio), *WARM_TARGET.describe(), verdict])
    times = ["empty cache (one run)", "warm cache", f"`{IMPORT_DEPENDENCIES}`"]
    print_table(["call", *times, "warm / import", "required", "aim", "verdict"], rows)
