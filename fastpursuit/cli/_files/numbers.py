"""Numbers as they are spelled in the cells of a text file."""

import cmath
import re

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
UNIT = r"\*?(?:im|[ijIJ])"
_REAL = re.compile(rf"[+-]?{UNSIGNED}")
_COMPLEX = re.compile(
    rf"([+-]?{UNSIGNED}) *\+?([+-]) *({UNSIGNED})? ?{UNIT}|()([+-]?)({UNSIGNED}) ?{UNIT}"
)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'’\xa0\u202f][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'’\xa0\u202f][0-9]{3})+(?:,[0-9]*)?"),
}
_TRUTH = {"true": 1.0, "false": 0.0}
_MISSING = re.compile(r"[+-]?(?:nan|inf|infinity)|n/?a|<na>|null|none|missing|#\S+", re.IGNORECASE)


def _real(text: str) -> float:
    return float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+03


def parse_number(cell: str, decimal: str) -> complex | None:
    """Return the finite number in a cell with this decimal mark, or None if there is none."""
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(f"[^0-9{decimal}+-]", "", cell)
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    value: complex
    if _REAL.fullmatch(cell):
        value = _real(cell)
    elif match := _COMPLEX.fullmatch(cell[1:-1].strip() if cell[:1] + cell[-1:] == "()" else cell):
        real, sign, imaginary = match.groups()[:3] if match[1] else match.groups()[3:]
        value = complex(_real(real or "0"), _real(sign + (imaginary or "1")))
    else:
        return _TRUTH.get(cell.lower())
    return value if cmath.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number with either decimal mark."""
    return any(parse_number(cell, decimal) is not None for decimal in ".,")


def is_missing(cell: str) -> bool:
    """Return whether a cell is NaN, infinity, or some program's mark for a missing value."""
    return _MISSING.fullmatch(cell) is not None


def is_label(cell: str) -> bool:
    """Return whether a cell is a name, and not a number, a mistyped one or a missing one."""
    is_wordy = re.match(r"[^\d]*[^\W\d]|\ufffd|.*[^\W\d]{3}", cell) is not None
    return is_wordy and not is_number(cell) and not is_missing(cell)
