"""What the package needs and loads. `.ci/packaging` builds and installs it."""

import re
import tomllib

from .probes import ROOT, run_python

OPTIONAL = {"dask", "distributed", "h5py", "matplotlib", "pandas", "PIL", "pywt", "sklearn"}


def test_importing_loads_no_optional_library():
    loaded = run_python("""
        import sys
        import fastpursuit, fastpursuit.cli, fastpursuit.operators, fastpursuit.experiments
        import fastpursuit.cli._files.problem, fastpursuit.cli._files.writing
        print(*sys.modules)
    """).split()
    assert "numba" in loaded
    assert not OPTIONAL & set(loaded)


def test_every_install_line_names_an_extra_that_exists():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    source = "".join(path.read_text("utf-8") for path in (ROOT / "fastpursuit").rglob("*.py"))
    named = set(re.findall(r'import_extra\(\s*[^,]+,\s*"(\w+)"', source))
    assert {"mat", "plot"} <= named <= project["optional-dependencies"].keys()
