"""From the bytes of a text file to its lines."""

import codecs
import re

from .errors import ContentError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_REPLACEMENTS = {"\ufeff": "", "\u200b": "", "\u2212": "-", "\r\n": "\n", "\r": "\n"}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a number is zero.
    for encoding, high_bytes in (("utf-16-le", data[1:4096:2]), ("utf-16-be", data[:4096:2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def decode_lines(data: bytes) -> list[str]:
    """Return the lines, without byte-order marks and with a plain minus sign."""
    # Numbers are ASCII in every code page, so what cannot be decoded is a label or an error.
    text = data.decode(_encoding(data), errors="replace").rstrip("\x1a")
    if _CONTROL.search(text):
        raise ContentError("it is not text, nor a NumPy (.npy, .npz) or MATLAB (.mat) file")
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return text.split("\n")
