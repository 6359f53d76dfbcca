"""Printing mathematics to a stream whose encoding lacks it, such as a Windows code page."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_HANDLER = "fastpursuit.spell"
_SIGNS = {"×": "x", "−": "-", "·": "*", "±": "+-", "≤": "<=", "≥": ">=", "‖": "||", "√": "sqrt"}


def _spelling(character: str) -> str:
    plain = _SIGNS.get(character) or unicodedata.normalize("NFKC", character)  # ℓ₁ is l1
    if plain.isascii():
        return plain
    if letter := re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(character, "")):
        return letter[1].lower()
    return character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff" and not error.encoding.startswith(("utf-16", "utf-32")):
        # A byte of a file's name that could not be decoded goes out as it came in.
        return character.encode("ascii", "surrogateescape"), error.start + 1
    return _spelling(character), error.start + 1


codecs.register_error(_HANDLER, _spell)


@contextmanager
def spelling_out() -> Iterator[None]:
    """Within the block, spell in ASCII whatever standard output or error cannot encode."""
    with ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                restore.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors=_HANDLER)
        yield
