"""A Griffe extension for the site: the solvers' docstrings are completed only at import."""

from typing import Any

import griffe


class CompletedDocstrings(griffe.Extension):
    """Replace each docstring that has markers by the one that Python sees."""

    def on_function_instance(self, *, func: griffe.Function, **kwargs: Any) -> None:
        """Handle one function, as it is read."""
        if func.docstring and "{shared}" in func.docstring.value:
            func.docstring.value = griffe.dynamic_import(func.path).__doc__
