"""Delimited text as people save it. Whatever could be read in two ways is refused."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastpursuit._jit.annotations import Array

from .dialect import (
    Line,
    check_complex_spacing,
    find_decimal,
    find_delimiter,
    is_one_column,
    split_cells,
)
from .errors import ContentError
from .numbers import is_label, is_missing, is_number, parse_number

# A lone "" is how a file of one column marks an empty cell.
_BLANK = re.compile(r'(?!""$)[\s,;|"]*$')
# A spreadsheet's #N/A or #DIV/0! is a missing value, not a comment.
_COMMENT = re.compile(r'\s*"?(?:%|//|#(?!N/A|[A-Z/0]+[!?]))')
_SEPARATOR_HINT = re.compile(r'"?sep=."?\s*$')  # for Excel
_WORD = re.compile(r"[^\W\deEdDijIJ]")
_NOT_PLAIN = re.compile(r"[^0-9eE.+-]")
_SHORTEST_COUNT = 4  # fewer numbers than this count upwards by chance


@dataclass
class TextReader:
    """Reads A and then y, so that what A shows can settle a doubt about y.

    `decimal`, `header` and `index` are the user's answers, or None to go by the file.
    """

    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    n_rows: int | None = None  # of A, once that is known
    was_used: bool = False
    skipped: str = ""  # words for what the last table left out as labels
    headers: tuple[list[str], ...] = ()  # the last table's rows of column names
    _last_decimal: str | None = None

    def read(self, texts: Sequence[str]) -> Array:
        """Return the table in these lines, as a matrix."""
        self.was_used = True
        lines = content = content_lines(texts)
        wordless = [line for line in lines[-100:] if not _WORD.search(line.text)]
        delimiter = find_delimiter(wordless or lines[-1:])
        headers, lines = _split_headings(lines, delimiter)
        names = headers[-1] if headers else []
        if delimiter == "," and is_one_column(lines, self.decimal, self._last_decimal):
            delimiter, names = "\t", names[:1]
            headers = [[", ".join(header)] for header in headers]
        if delimiter == " ":
            check_complex_spacing(lines)
        if not names and self._has_numeric_header(lines, delimiter):
            names, lines = split_cells(lines[0].text, delimiter), lines[1:]
            headers = [names]
        self.skipped = f", starting at line {lines[0].number}" * (len(lines) < len(content))
        columns = _used_columns(lines, delimiter, names)
        if self._has_index(lines, delimiter, names, columns):
            columns = columns[1:]
            self.skipped += ", without its first column"
        headers = headers or _commented_header(texts[: lines[0].number - 1], delimiter)
        width = len(split_cells(lines[0].text, delimiter))
        self.headers = tuple(filter(None, (_above(columns, width, row) for row in headers)))
        decimal = self.decimal or find_decimal(lines, delimiter, self._last_decimal)
        self._last_decimal = decimal
        return np.array([_parse_row(line, delimiter, columns, decimal or ".") for line in lines])

    def _has_numeric_header(self, lines: Sequence[Line], delimiter: str) -> bool:
        """Return whether the first row numbers the columns, as pandas writes it."""
        if len(lines) in (1, self.n_rows):
            return False
        if self.header is not None:
            return self.header
        first, second = (split_cells(line.text, delimiter) for line in lines[:2])
        if not first[0] or len(first) == len(second) - 1:  # the corner above an index
            index = _column(lines[1:], delimiter, 0)
            numbers = first if first[0] else first[1:]
            # A table that was filtered or shuffled keeps its old row numbers, each once.
            is_shuffled = all(map(str.isdecimal, index)) and len(set(index)) == len(index)
            is_shuffled &= numbers[:1] == ["0"] and len(index) >= _SHORTEST_COUNT
            return _counts(numbers) and (_counts(index) or all(map(is_label, index)) or is_shuffled)
        if is_label(first[0]):
            first, second = first[1:], second[1:]
        if not first or not _counts(first):
            return False
        # Whatever gives the other numbers a fraction did not write these as numbers.
        stands_out = all(re.search("[.,eE]", cell) for cell in second)
        is_long = len(first) >= _SHORTEST_COUNT
        if stands_out and first[0] == "0" and (is_long or len(lines) - 1 == self.n_rows):
            return True
        if not is_long and not (stands_out and len(first) > 1):
            return False
        raise ContentError(
            f"the row {', '.join(first[:3])}, ... may number the columns or be data; "
            "pass --header or --no-header",
            lines[0].number,
        )

    def _has_index(
        self, lines: Sequence[Line], delimiter: str, names: Sequence[str], columns: range
    ) -> bool:
        """Return whether the first column names or numbers the rows."""
        if len(columns) == 1 or (len(lines), len(columns)) == (1, self.n_rows):
            return False
        if self.index is not None:
            return self.index
        cells = _column(lines, delimiter, columns[0])
        if all(map(is_label, cells)):
            return True
        # Above an index, pandas leaves an empty cell and R leaves none.
        is_unnamed = len(names) == columns.stop - 1 and _counts(cells) and all(names)
        if len(names) >= columns.stop and all(names[columns[1] : columns.stop]):
            is_unnamed = names[columns[0]] in ("", "Unnamed: 0")
        if is_unnamed or len(cells) < _SHORTEST_COUNT or not _counts(cells):
            return is_unnamed
        raise ContentError(
            f"the first column {', '.join(cells[:3])}, ... may number the rows or be data; "
            "pass --index or --no-index",
            lines[0].number,
        )


def content_lines(texts: Sequence[str]) -> list[Line]:
    """Return the lines that are neither blank nor comments."""
    lines = []
    for number, text in enumerate(texts, 1):
        if re.match(r"# type: .*(matrix|scalar)", text):
            raise ContentError("this is Octave's own format; save it with save -v7", number)
        if not (_BLANK.match(text) or _COMMENT.match(text) or _SEPARATOR_HINT.match(text)):
            lines.append(Line(number, text.partition(" # ")[0]))
    if not lines:
        raise ContentError("it holds no numbers")
    return lines


def _split_headings(lines: list[Line], delimiter: str) -> tuple[list[list[str]], list[Line]]:
    """Return the rows of column names, and the lines below all titles and headers."""
    width = sum(map(bool, split_cells(lines[-1].text, delimiter)))
    headers: list[list[str]] = []
    for place, line in enumerate(lines):
        cells = split_cells(line.text, delimiter)
        filled = list(filter(None, cells))
        n_labels = sum(map(is_label, filled))
        n_values = sum(is_number(cell) or is_missing(cell) for cell in filled)
        if not n_labels and place > 0 and re.fullmatch(r"[\W_]*", line.text):
            continue  # a gap, a rule or a row of dashes for units, below a title
        # A row as wide as the data that holds a value is data, however badly it was typed.
        if not n_labels or (n_values and (len(filled) == width or n_values > n_labels + 1)):
            return headers, lines[place:]
        is_series = width == 2 and cells[:1] == [""] and len(cells) == 2  # an index, and a name
        if not n_values and (is_series or len(filled) >= max(width - 1, min(width, 2))):
            headers.append(cells)
    number, text = lines[0]
    raise ContentError(f"it holds no row of numbers, and starts with {text[:40]!r}", number)


def _commented_header(texts_above: Sequence[str], delimiter: str) -> list[list[str]]:
    """Return the names in a comment just above the numbers, where NumPy writes its header."""
    last = next((text for text in reversed(texts_above) if not _BLANK.match(text)), "")
    cells = split_cells(last.lstrip().lstrip("#%/"), delimiter) if _COMMENT.match(last) else []
    return [cells] if len(cells) > 1 and all(map(is_label, cells)) else []


def _above(columns: range, width: int, header: list[str]) -> list[str]:
    """Return the names of these columns, or none if the header does not line up with them."""
    if len(header) == len(columns):  # R writes no corner above its row names
        names = header
    elif columns.stop <= len(header) and (len(header) == width or not any(header[columns.stop :])):
        names = header[columns.start : columns.stop]
    else:
        return []
    return [] if names == list(map(str, range(len(names)))) else names


def _column(lines: Sequence[Line], delimiter: str, place: int) -> list[str]:
    return ["".join(split_cells(line.text, delimiter)[place : place + 1]) for line in lines]


def _counts(cells: Sequence[str]) -> bool:
    """Return whether the cells are 0, 1, 2, ... or 1, 2, 3, and so on."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))


def _used_columns(lines: Sequence[Line], delimiter: str, names: Sequence[str]) -> range:
    """Return the columns without the empty margins that spreadsheets leave at either side."""
    spans = []
    for line in lines:
        cells = split_cells(line.text, delimiter)
        first = next((i for i, cell in enumerate(cells) if cell), 0)
        stop = len(cells) - next((i for i, cell in enumerate(reversed(cells)) if cell), 0)
        spans.append((first, stop, len(cells)))
    start, width = min(span[0] for span in spans), spans[0][2]
    for line, (_, stop, length) in zip(lines, spans, strict=True):
        if stop > width or length < spans[0][1]:
            raise ContentError(
                f"it has {length} cells, but line {lines[0].number} has {width}", line.number
            )
    stop = max(span[1] for span in spans)
    named = [i for i, name in enumerate(names) if name] if len(names) == width else []
    return range(min([start, *named[:1]]), max([stop, *(i + 1 for i in named[-1:])]))


def _parse_row(line: Line, delimiter: str, columns: range, decimal: str) -> Array:
    cells = split_cells(line.text, delimiter)[columns.start : columns.stop]
    cells += [""] * (len(columns) - len(cells))
    plain = cells if decimal == "." else [c.replace(".", "?").replace(",", ".") for c in cells]
    if not _NOT_PLAIN.search("".join(plain)):
        try:
            if np.isfinite(row := np.array(plain, float)).all():
                return row
        except ValueError:
            pass  # the loop below finds the cell
    values = [parse_number(cell, decimal) for cell in cells]
    for column, cell, value in zip(columns, cells, values, strict=True):
        if value is None:
            cause = f"is {cell[:40]!r}, which is not a finite number" if cell else "is empty"
            raise ContentError(f"cell {column + 1} {cause}", line.number)
    return np.array(values)
