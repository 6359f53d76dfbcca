"""The columns of A as the user refers to them: their names, ``--include`` and ``--groups``."""

import difflib
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from fastpursuit._jit.annotations import Array

from ._files.detection import open_variables
from ._files.dialect import split_cells
from ._files.errors import ContentError
from ._files.numbers import is_missing, is_number
from ._files.text import content_lines

_GROUP_HEADINGS = {"group", "groups", "label", "labels"}


class Columns:
    """The n columns of A, under any number of header rows, such as names and then units."""

    def __init__(self, n: int, headers: Sequence[list[str]]) -> None:
        self._n = n
        stacked = list(zip(*headers, strict=True))
        self.names = [" ".join(filter(None, cells)) for cells in stacked]  # empty without a header
        self._places: dict[str, list[int]] = {}
        for place, cells in enumerate(stacked):
            for name in {*cells, self.names[place]} - {""}:
                self._places.setdefault(name, []).append(place)

    def find(self, word: str) -> int:
        """Return the column that has this name or index. A prefix may say which it is."""
        kind, colon, text = word.partition(":")
        if word in self._places or not colon or kind not in ("name", "index"):
            kind, text = "", word
        named = self._places.get(text, []) if kind != "index" else []
        is_index = kind != "name" and text.isascii() and text.isdecimal() and int(text) < self._n
        if len(named) > 1:
            raise ValueError(f"the columns {named} are all named {text!r}; give an index")
        if named and is_index and named != [int(text)]:
            raise ValueError(
                f"{text} is an index, and also the name of column {named[0]}; "
                f"write name:{text} or index:{text}"
            )
        if named or is_index:
            return named[0] if named else int(text)
        close = difflib.get_close_matches(text, self._places, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"its indices are 0 to {self._n - 1}"
        raise ValueError(f"A has no column {word!r}{'' if self.names else ', nor names'}; {hint}")

    def included(self, words: Sequence[str]) -> list[int]:
        """Return the columns that ``--include`` lists. A name may itself hold a comma."""
        lists = ([word] if word in self._places else split_cells(word, ",") for word in words)
        return [self.find(word) for listed in lists for word in listed]

    def groups(self, words: Sequence[str]) -> list[object]:
        """Return a label for each column, from the list or the file that ``--groups`` gives."""
        is_list = len(words) > 1 or ("," in words[0] and not os.path.exists(words[0]))
        if is_list:
            return _checked([cell for word in words for cell in split_cells(word, ",")])
        with open_variables(Path(words[0]), self._read_labels) as variables:
            if len(variables) != 1 and "groups" not in variables:
                raise ContentError(f"it has no variable 'groups', but: {', '.join(variables)}")
            labels = variables["groups" if "groups" in variables else next(iter(variables))]()
            if labels.shape not in ((self._n,), (self._n, 1), (1, self._n)):
                raise ContentError(
                    f"it must hold a label for each of the {self._n} columns of A, "
                    f"not shape {labels.shape}"
                )
            return (labels.toarray() if sparse.issparse(labels) else labels).ravel().tolist()

    def _read_labels(self, texts: list[str]) -> Array:
        """Read labels in a row or a column, or lines that each give a column and its label."""
        lines = content_lines(texts)
        delimiter = next((mark for mark in ";|\t," if mark in lines[-1].text), None)
        # Labels that stand one on each line may hold spaces.
        delimiter = delimiter or (" " if len(lines) == 1 else "\t")
        rows = [split_cells(line.text, delimiter) for line in lines]
        while not any(row[-1] for row in rows) and all(len(row) > 1 for row in rows):
            rows = [row[:-1] for row in rows]  # a spreadsheet's empty margin
        if len(rows) == self._n + 1 and _is_heading(rows):
            rows = rows[1:]
        widths = set(map(len, rows))
        if len(rows) == 1 or widths == {1}:
            return np.array(_checked([cell for row in rows for cell in row]))
        if widths != {2}:
            raise ContentError("it must have a label on each line, or a column and then its label")
        try:
            labels = {self.find(column): label for column, label in rows}
        except ValueError as error:
            raise ContentError(str(error)) from None
        if len(rows) != self._n or len(labels) != self._n:
            raise ContentError(f"it must list each of the {self._n} columns of A once")
        return np.array(_checked([labels[place] for place in range(self._n)]))


def _is_heading(rows: list[list[str]]) -> bool:
    """Return whether one row too many is a heading, and not a miscount."""
    first, *others = (row[-1] for row in rows)
    stands_out = not is_number(first) and all(map(is_number, others))
    return len(rows[0]) == 2 or stands_out or first.lower() in _GROUP_HEADINGS


def _checked(labels: list[str]) -> list[object]:
    """Refuse gaps, which would otherwise form a group."""
    for place, label in enumerate(labels):
        if not label or (is_missing(label) and label.lower() != "none"):
            raise ValueError(f"the group of column {place} is {label!r}; give it a label")
    return list(labels)
