"""Errors that say which file is at fault, where, and why."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ContentError(Exception):
    """A fault in a file's content. `reading` adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in the block into a `ValueError` that names the file."""
    try:
        with warnings.catch_warnings():
            # A reader that warns has guessed, or has left something out.
            warnings.simplefilter("error", UserWarning)
            # But NumPy's advice to save a file of Python 2 again is only about speed.
            warnings.filterwarnings("ignore", ".*created on Python 2", UserWarning)
            yield
    except ContentError as error:
        place = "" if error.line is None else f", line {error.line}"
        raise ValueError(f"{path}{place}: {error}") from None
    except ImportError as error:
        raise ImportError(f"{path}: {error}") from error
    except MemoryError:
        raise MemoryError(f"{path}: it does not fit in the memory that is free") from None
    except Exception as error:  # other libraries' readers raise all kinds on a damaged file
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise ValueError(f"{path}: {cause}") from error
