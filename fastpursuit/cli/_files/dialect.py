"""Finding how a text file separates its cells and marks its decimals."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from .errors import ContentError
from .numbers import UNIT, UNSIGNED

_SPACED_COMPLEX = re.compile(rf"(?<=[\d.]) +([+-]) +(?=[\d.,eE+-]*{UNIT})")
_TORN_COMPLEX = re.compile(rf"(?<!\S)[+-]?{UNSIGNED} +[+-]{UNSIGNED}{UNIT}(?!\S)")
_WITH_COMMA = r"\d+(?:,\d+)?(?:[eE][+-]?\d+)?"
_ONE_COMMA_NUMBER = re.compile(rf"[+-]?{_WITH_COMMA}(?: ?[+-] ?{_WITH_COMMA}{UNIT})?")
# Nobody writes the whole numbers -0, 05, 5E-03 or 5+2.
_SURELY_A_FRACTION = re.compile(r"^-0,|,0\d|,\d+[eE]-|,.*,")
_BOTH_MARKS = re.compile(r"\d[.,]\d{3}([.,])\d")


class Line(NamedTuple):
    """A line of a file, and its number there."""

    number: int
    text: str


def split_cells(text: str, delimiter: str) -> list[str]:
    """Return the cells of a line, without their quotes and padding."""
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
        if " + " in text or " - " in text:
            text = _SPACED_COMPLEX.sub(r"\1", text)
    if '"' in text:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
        cells = list(filter(None, cells)) if delimiter == " " else cells
    return list(map(str.strip, cells))


def find_delimiter(lines: Sequence[Line]) -> str:
    """Return what separates the cells of these lines, where " " stands for any run of spaces."""
    text = re.sub(r'"[^"\n]*"', "0", "\n".join(line.text for line in lines))
    for delimiter in ";|":
        if delimiter in text:
            return delimiter
    if re.search(r",\s|\s,", text + "$"):
        return ","
    if re.search(r"\S *\t\s*\S", text):
        return "\t"
    return "," if "," in text and not re.search(r"[\dij] +[+-]?\d+,\d|,\d+ +[+-]?\d", text) else " "


def is_one_column(lines: Sequence[Line], decimal: str | None, usual: str | None) -> bool:
    """Return whether lines such as "1,5" hold one number each. `usual` decides a doubtful case."""
    if not all(_ONE_COMMA_NUMBER.fullmatch(line.text.strip()) for line in lines):
        return False
    if decimal is not None:
        return decimal == ","
    if any(_SURELY_A_FRACTION.search(line.text.strip()) for line in lines):
        return True
    if usual is not None:
        return usual == ","
    number, text = next((line for line in lines if "," in line.text), lines[0])
    raise ContentError(
        f"{text.strip()!r} may be one number or two; pass --decimal comma or --decimal point",
        number,
    )


def check_complex_spacing(lines: Sequence[Line]) -> None:
    """Refuse "1 -2i" in a file whose cells are separated by spaces."""
    for number, text in lines:
        if re.search(UNIT, text) and (torn := _TORN_COMPLEX.search(text)):
            raise ContentError(
                f"{torn[0]!r} may be one number or two; separate the cells with commas", number
            )


def find_decimal(lines: Sequence[Line], delimiter: str, usual: str | None) -> str | None:
    """Return the decimal mark, or None if none is used. `usual` decides a doubtful case."""
    marks = "." if delimiter == "," and not any('"' in line.text for line in lines) else ".,"
    marks = "".join(mark for mark in marks if any(mark in line.text for line in lines))
    if marks in ("", ".") and delimiter != ";":
        return marks or None
    # The first cell with each mark, or better, the first where it cannot be grouping thousands.
    examples: dict[str, Line] = {}
    proven: set[str] = set()
    for number, text in lines:
        for cell in split_cells(text, delimiter):
            if "." in cell and "," in cell and _BOTH_MARKS.search(cell):
                return max(".,", key=cell.rfind)
            for mark in marks:
                if mark in cell and mark not in proven and not re.search(r"[^\W\deEdDijIJ]", cell):
                    examples.setdefault(mark, Line(number, cell))
                    if not re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+", cell):
                        proven.add(mark)
                        examples[mark] = Line(number, cell)
        if proven == set(marks):
            break
    if len(examples) == 2:
        first, second = sorted(examples.values())
        raise ContentError(
            f"{second.text!r} and {first.text!r} on line {first.number} use different marks; "
            "use one, or pass --decimal if the other groups thousands",
            second.number,
        )
    if not examples:
        return None
    ((mark, example),) = examples.items()
    if proven or mark in (usual, "," if delimiter == ";" else "."):
        return mark
    raise ContentError(
        f"the {mark!r} in {example.text!r} may mark decimals or thousands; "
        "say which mark is the decimal one with --decimal comma or --decimal point",
        example.number,
    )
