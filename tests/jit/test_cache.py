"""The on-disk cache of compiled code."""

import shutil
import sys
from importlib.machinery import PathFinder

import numpy as np
import pytest
from numba.core import config
from numba.core.registry import cpu_target

import fastpursuit as fp
from fastpursuit._jit import cache
from fastpursuit._jit.compiler import KERNELS

from ..probes import run_python
from .installs import ANSWER, PACKAGE, install, run_in

CONTEXT = cpu_target.target_context


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    site = install(tmp_path_factory.mktemp("site"))
    assert run_in(site) == "21 2"
    return site


@pytest.fixture
def site(first_run, tmp_path):
    """An install whose kernels are in its cache."""
    return shutil.copytree(first_run, tmp_path / "site")


def test_a_second_process_compiles_nothing(site):
    assert run_in(site) == "21 0"


def test_a_second_solve_compiles_nothing_and_loads_only_its_method():
    code = """
        import numpy as np
        from numba.core import event
        import fastpursuit as fp
        from fastpursuit._jit.compiler import KERNELS

        with event.install_recorder("numba:compile") as recorder:
            assert list(fp.htp(np.eye(4), np.arange(4.0), 2).support) == [2, 3]
        built = {kernel.__name__ for kernel in KERNELS.values() if kernel._builds}
        print(len(recorder.buffer), *built & set(fp.METHODS))
    """
    run_python(code)
    assert run_python(code) == "0 htp"


def test_an_edit_to_a_callees_constant_is_seen_and_clears_the_old_builds(site):
    (site / "fastpursuit/_kernels/deep/constants.py").write_text("FACTOR = 3\n")
    assert run_in(site) == "31 2"
    assert len(list(site.rglob("*.nbc"))) == 2


def test_every_kernel_of_the_package_is_in_a_hashed_module():
    modules = {kernel.__module__ for kernel in KERNELS.values()}
    ours = {name for name in modules if name.startswith(fp.__name__)}
    assert len(ours) > 30
    assert ours <= cache.HASHED_MODULES


def test_the_hash_changes_with_each_kernel_source(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    root = shutil.copytree(PACKAGE, tmp_path / "fastpursuit", ignore=ignored)
    hashes = {cache._hash_sources(root)[1]}
    # These folders import from no others, as the test of imports holds.
    folders = ("_jit", "_kernels", "_algorithms")
    sources = [path for folder in folders for path in (root / folder).rglob("*.py")]
    for path in sources:
        path.write_bytes(path.read_bytes() + b"EDITED = True\n")
        hashes.add(cache._hash_sources(root)[1])
    assert len(hashes) == 1 + len(sources) > 50


def test_where_no_source_can_be_read_nothing_is_cached(tmp_path):
    assert cache._hash_sources(tmp_path)[0] == set()


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(sys, "abiflags", "td"), (np, "__version__", "0.1"), (config, "BOUNDSCHECK", 2)],
)
def test_a_build_is_named_after_its_toolchain(owner, name, value, monkeypatch):
    before = cache.BuildCache("name", CONTEXT)._file
    monkeypatch.setattr(owner, name, value, raising=False)
    assert cache.BuildCache("name", CONTEXT)._file != before


def test_damaged_builds_are_made_again(site):
    zeroed, cut = site.rglob("*.nbc")
    data = zeroed.read_bytes()
    zeroed.write_bytes(data[:500] + bytes(500) + data[1000:])
    cut.write_bytes(cut.read_bytes()[:-1])
    assert run_in(site) == "21 2"
    assert run_in(site) == "21 0"


def test_one_kernels_build_is_not_taken_for_anothers(site):
    shutil.copy(*sorted(site.rglob("*.nbc")))
    assert run_in(site) == "21 1"


def test_a_zip_is_cached_and_its_upgrade_is_seen(site, tmp_path):
    for factor, printed in [(2, "21 2"), (2, "21 0"), (3, "31 2")]:
        (site / "fastpursuit/_kernels/deep/constants.py").write_text(f"FACTOR = {factor}\n")
        archive = shutil.make_archive(tmp_path / "library", "zip", site, "fastpursuit")
        assert run_in(tmp_path, PYTHONPATH=archive) == printed


def make_read_only(site):
    # Permissions do not bind root, so put a file where the folder would have to go.
    shutil.rmtree(site / "__pycache__")
    (site / "__pycache__").touch()


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache lies elsewhere")
def test_a_read_only_install_uses_the_users_cache(site):
    make_read_only(site)
    assert run_in(site) == "21 2"
    assert len(list((site / "home/.cache").rglob("*.nbc"))) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX user database")
@pytest.mark.parametrize("chosen", [None, "~/builds"])
def test_with_no_home_nothing_is_written_to_the_working_directory(site, chosen):
    make_read_only(site)
    before = set(site.rglob("*"))
    unknown_user = "import pwd; pwd.getpwuid = {}.__getitem__\n"
    assert run_in(site, unknown_user + ANSWER, HOME=None, NUMBA_CACHE_DIR=chosen) == "21 2"
    assert set(site.rglob("*")) == before


def test_an_uninstall_leaves_nothing_to_import(site):
    # pip removes the files that it installed, and the folders that this leaves empty.
    for path in sorted((site / "fastpursuit").rglob("*.py")):
        path.unlink()
    for path in sorted(site.rglob("*"), reverse=True):
        if path.is_dir() and not any(path.iterdir()):
            path.rmdir()
    assert list(site.rglob("*.nbc"))
    assert PathFinder.find_spec("fastpursuit", [str(site)]) is None
