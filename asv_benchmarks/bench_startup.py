"""From a new process to its first answer, with Numba's cache warm and empty."""

from .shared.features import require
from .shared.first_answer import first_answer_code

_EMPTY_CACHE = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


def timeraw_import() -> str:
    """Import the package."""
    return "import fastpursuit"


class WarmStart:
    """Import, load the compiled kernel and solve."""

    params = (["omp", "htp", "recover"],)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        require(method)
        exec(first_answer_code(method))  # fills the cache

    def timeraw_first_answer(self, method: str) -> str:
        return first_answer_code(method)


class ColdStart:
    """Import, compile and solve."""

    params = (["htp", "recover"],)
    param_names = ("method",)
    rounds = 1
    repeat = 3
    warmup_time = 0

    def setup(self, method: str) -> None:
        require(method)

    def timeraw_first_answer(self, method: str) -> tuple[str, str]:
        return first_answer_code(method), _EMPTY_CACHE
