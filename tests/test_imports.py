"""Imports point one way."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import fastpursuit

PACKAGE = Path(fastpursuit.__file__).parent
API = 3
LAYERS = {"_jit": 0, "_kernels": 1, "_algorithms": 2, "experiments": 4, "sklearn": 5, "cli": 6}


def import_graph():
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
        for path in PACKAGE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        imported = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(modules & {alias.name for alias in node.names})
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(relative, name.rpartition(".")[0])
                for alias in node.names:
                    imported.update(modules & {f"{source}.{alias.name}"} or modules & {source})
    del graph["fastpursuit.__main__"]
    return graph


def layer(module):
    return LAYERS.get(f"{module}.".split(".")[1], API)


def test_no_module_imports_from_a_layer_above():
    graph = import_graph()
    assert "fastpursuit._kernels.run.stopping" in graph["fastpursuit._algorithms.greedy"]
    upward = [(name, used) for name in graph for used in graph[name] if layer(used) > layer(name)]
    assert upward == []


def test_there_is_no_cycle():
    graph = import_graph()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)
