"""The examples in the README, the manual and the docstrings run as written."""

import doctest
import importlib
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastpursuit

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(examples(page)), "utf-8")
    environment = {"PYTHONPATH": str(Path(fastpursuit.__file__).parents[1]), "MPLBACKEND": "agg"}
    run = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr


def test_docstring_examples():
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    names = [module.name for module in pkgutil.iter_modules(fastpursuit.__path__, "fastpursuit.")]
    for name in ["fastpursuit", *(name for name in names if "._" not in name)]:
        module = importlib.import_module(name)
        for public in getattr(module, "__all__", ()):
            for test in finder.find(getattr(module, public), public, False, vars(module)):
                runner.run(test)
    failed, attempted = runner.summarize(verbose=False)
    assert attempted > 0
    assert failed == 0
