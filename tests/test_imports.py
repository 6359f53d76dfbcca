"""Imports point one way."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import fastpursuit

PACKAGE = Path(fastpursuit.__file__).parent
# From the top down. A module may import from its own place, and from those after it.
PLACES = [
    *["cli", "sklearn", "experiments", "", "nopython", "solvers", "operators"],
    *[
        "_routes",
        "_estimation",
        "_runtime",
        "_prepared",
        "_arguments",
        "_parallel",
        "_results",
        "_pickles",
    ],
    "_algorithms",
    *(
        f"_kernels.{place}"
        for place in [
            *[
                "stages",
                "drivers",
                "subsets",
                "greedy",
                "convex",
                "posterior",
                "run",
                "fit",
                "select",
                "iterate",
            ],
            *["interrupts", "workspace", "qr", "matrix", "primitives", "part"],
        ]
    ),
    *["_kernels", "_jit", "_extras", "_version"],
]


def imports_at_run_time(node):
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_at_run_time(child)


def import_graph():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        imported = graph[name.removesuffix(".__init__")] = set()
        for node in imports_at_run_time(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(modules & {alias.name for alias in node.names})
            else:
                relative = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(relative, name.rpartition(".")[0])
                for alias in node.names:
                    imported.update(modules & {f"{source}.{alias.name}"} or modules & {source})
    del graph["fastpursuit.__main__"]
    return graph


def depth(module):
    """The module's place in the list. One that has none is an error."""
    parts = module.split(".")[1:]
    return PLACES.index(".".join(parts[: 2 if parts[:1] == ["_kernels"] else 1]))


def test_imports_point_down():
    graph = import_graph()
    assert "fastpursuit._kernels.run.stopping" in graph["fastpursuit._algorithms.greedy"]
    upward = [(name, used) for name in graph for used in graph[name] if depth(used) < depth(name)]
    assert upward == []


def test_there_is_no_cycle():
    graph = import_graph()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)
