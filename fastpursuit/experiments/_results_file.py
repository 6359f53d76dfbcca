"""The file in which an experiment saves each finished task.

It is an SQLite database. A task's rows are written in one transaction under a primary key, so a
kill leaves them all or none, and a task that ran twice is kept once.
"""

import json
import os
import reprlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"FPur")
_LOCK_WAIT_SECONDS = 60

Row = dict[str, Any]
FilePath = str | os.PathLike[str]


class ResultsFileError(ValueError):
    """A file is not a results file, or was made with other settings or in another format."""


@contextmanager
def open_results(path: FilePath | None, settings: Mapping[str, Any]) -> Iterator["ResultsFile"]:
    """Open the file made with `settings`, or create it. With no path, keep it in memory."""
    if path is not None:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
    with closing(ResultsFile(path)) as results:
        results.claim(settings)
        yield results


def read_results(path: FilePath) -> list[Row]:
    """Return the rows saved so far in an existing file."""
    if not Path(path).is_file():
        raise FileNotFoundError(f"path={str(path)!r} is not a file; pass the path given to sweep")
    with closing(ResultsFile(path)) as results:
        return results.rows()


class ResultsFile:
    """The settings of one experiment, and the rows of its finished tasks by number."""

    def __init__(self, path: FilePath | None) -> None:
        self._path = path
        try:
            self._database = sqlite3.connect(
                ":memory:" if path is None else Path(path).absolute(),
                timeout=_LOCK_WAIT_SECONDS,
                isolation_level=None,
            )
        except sqlite3.Error as error:
            raise self._refusal(f"cannot be opened ({error})") from error

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def claim(self, settings: Mapping[str, Any]) -> None:
        """Write `settings` to a new file, or check that an old one holds the same."""
        wanted = {name: json.dumps(value, sort_keys=True) for name, value in settings.items()}
        with self._transaction("IMMEDIATE"):
            if self._is_new():
                self._create(wanted)
            saved = dict(self._database.execute("SELECT name, value FROM settings"))
        for name in wanted | saved:
            if (old := saved.get(name, "null")) != (new := wanted.get(name, "null")):
                raise self._refusal(f"was made with other settings: {_difference(name, old, new)}")

    def finished(self) -> set[int]:
        """Return the numbers of the saved tasks."""
        with self._transaction("DEFERRED"):
            return {number for (number,) in self._database.execute("SELECT number FROM tasks")}

    def save(self, number: int, rows: list[Row]) -> None:
        """Commit a task's rows, unless that task is saved already."""
        text = json.dumps(rows, allow_nan=False)
        try:
            self._database.execute("INSERT OR IGNORE INTO tasks VALUES (?, ?)", (number, text))
        except sqlite3.Error as error:
            raise OSError(
                f"path={str(self._path)!r} cannot be written ({error}); it keeps the earlier "
                "trials, so remove the cause and run again to resume"
            ) from error

    def rows(self) -> list[Row]:
        """Return every saved row, in the order of the tasks."""
        with self._transaction("DEFERRED"):
            if self._is_new():
                return []
            tasks = self._database.execute("SELECT records FROM tasks ORDER BY number")
            return [row for (text,) in tasks for row in json.loads(text)]

    @contextmanager
    def _transaction(self, mode: str) -> Iterator[None]:
        try:
            with self._database:
                self._database.execute(f"BEGIN {mode}")
                yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            raise self._refusal(f"cannot be used as a results file ({error})") from error

    def _is_new(self) -> bool:
        """Tell an empty file from one of ours, and refuse any other."""
        (application,) = self._database.execute("PRAGMA application_id").fetchone()
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        if application != _APPLICATION_ID:
            # Any creation that was cut short has been rolled back by now, to an empty file.
            if self._path is None or not Path(self._path).stat().st_size:
                return True
            raise self._refusal("is not a fastpursuit results file")
        if version != FORMAT_VERSION:
            raise self._refusal(
                f"has format version {version}, and this fastpursuit reads {FORMAT_VERSION}"
            )
        return False

    def _create(self, settings: Mapping[str, str]) -> None:
        for statement in (
            f"PRAGMA application_id = {_APPLICATION_ID}",
            f"PRAGMA user_version = {FORMAT_VERSION}",
            "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
            "CREATE TABLE tasks (number INTEGER PRIMARY KEY, records TEXT NOT NULL)",
        ):
            self._database.execute(statement)
        self._database.executemany("INSERT INTO settings VALUES (?, ?)", settings.items())

    def _refusal(self, reason: str) -> ResultsFileError:
        return ResultsFileError(f"path={str(self._path)!r} {reason}; choose another path")


def _difference(name: str, saved: str, wanted: str) -> str:
    """Show the first entry in which two JSON values differ."""
    old, new = json.loads(saved), json.loads(wanted)
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return f"{name} has {len(old)} entries there and {len(new)} here"
        old, new = next((a, b) for a, b in zip(old, new, strict=True) if repr(a) != repr(b))
    brief = reprlib.Repr()
    brief.maxstring, brief.maxdict = 80, 10
    return f"{name} has {brief.repr(old)} there and {brief.repr(new)} here"
