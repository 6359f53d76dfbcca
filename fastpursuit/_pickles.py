"""What a pickle holds: public names, arrays and plain values, which later releases can read."""

from typing import Any

_FORMAT = 1


def stamped(**state: Any) -> dict[str, Any]:
    """Return an object's state, with the version of its format."""
    return {"format": _FORMAT, **state}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state that `stamped` was given, unless a later release wrote it."""
    if state["format"] != _FORMAT:
        raise ValueError(
            f"this pickle has format {state['format']}, but this release reads format {_FORMAT}; "
            "upgrade fastpursuit"
        )
    return {name: value for name, value in state.items() if name != "format"}
