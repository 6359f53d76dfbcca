"""A fork while another thread is in the compiler."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from fastpursuit._jit.forks import cached_property

from .installs import install, run_in

FORK = """
import faulthandler, os, threading, time, warnings
from llvmlite.binding import ffi
from numba.core import event
from fastpursuit._algorithms.outer import answer

warnings.simplefilter("ignore", DeprecationWarning)  # of any fork beside threads
inside, forking = threading.Event(), threading.Event()
os.register_at_fork(before=forking.set)

def linger():
    if not inside.is_set():
        inside.set()
        forking.wait()
        time.sleep(0.2)

class Linger(event.Listener):
    on_start = on_end = lambda *_: linger()

def compile_slowly():
    with event.install_listener("numba:run_pass", Linger()):
        answer(1)

def use_llvm_slowly():
    with ffi.lib._lock:
        linger()

other = threading.Thread(target={target})
other.start()
inside.wait()
if (child := os.fork()) == 0:
    faulthandler.dump_traceback_later(120, exit=True)
    os._exit(answer(10))
other.join()
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), answer(10))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("target", ["compile_slowly", "use_llvm_slowly"])
def test_both_processes_can_compile_afterwards(target, tmp_path):
    assert run_in(install(tmp_path), FORK.format(target=target)) == "21 21"


def test_a_cached_property_holds_no_lock_that_a_fork_could_copy():
    class Chain:
        def __init__(self, rest):
            self.rest = rest

        @cached_property
        def length(self):
            return 1 + (pool.submit(lambda: self.rest.length).result(60) if self.rest else 0)

    with ThreadPoolExecutor(1) as pool:
        chain = Chain(Chain(None))
        assert chain.length == vars(chain)["length"] == 2
