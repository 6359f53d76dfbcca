"""What the command line may change in a section."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..shared.problems import Case


@dataclass(frozen=True)
class Settings:
    """The number of rounds, and any methods and cases that replace a section's own."""

    rounds: int
    methods: Sequence[str] | None
    cases: Sequence[Case] | None
