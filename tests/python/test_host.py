"""What the library leaves alone in the process that loads it. Each test needs a fresh one."""

import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="uses glibc and libgomp")


def output_of(script: str) -> str:
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


# glibc maps a large block on its own, and so gives it back when freed, until it has seen one freed.
HEAP = """
import ctypes, numpy as np, grnm
class Info(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in "a b c mapped_blocks d e f g h i".split()]
libc = ctypes.CDLL(None)
libc.mallinfo.restype = Info
X = np.random.default_rng(0).random((20000, 100))
grnm.fit(X, X[:, 0] * X[:, 1], l2=1e-3)
before = libc.mallinfo().mapped_blocks
libc.malloc(10 << 20)
print(libc.mallinfo().mapped_blocks - before)
"""


def test_a_fit_leaves_the_hosts_malloc_alone():
    assert output_of(HEAP) == "1\n"


FORK = """
import ctypes, os, signal, numpy as np, grnm
nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
ctypes.CDLL("libgomp.so.1").GOMP_parallel(nothing, None, 2, 0)
if os.fork() == 0:
    signal.alarm(60)
    X = np.random.default_rng(0).random((5000, 50))
    print(grnm.fit(X, X[:, 0] * X[:, 1], l2=1e-3, threads=2).status, flush=True)
    if os.fork() == 0:
        os._exit(0)
    print("forked again", flush=True)
    os._exit(0)
os.wait()
"""


def test_a_child_fits_though_its_parent_used_openmp():
    assert output_of(FORK) == "converged\nforked again\n"


def test_a_users_own_openmp_keeps_its_threads_inside_minimize():
    script = """
import ctypes, numpy as np, grnm
openmp, seen = ctypes.CDLL("libgomp.so.1"), set()
openmp.omp_set_num_threads(5)
def spy(result):
    seen.add(openmp.omp_get_max_threads())
    return result
grnm.minimize(lambda x: spy(x @ x), np.ones(3), jac=lambda x: spy(2 * x),
              hess=lambda x: spy(2 * np.eye(3)), threads=1)
print(seen)
"""
    assert output_of(script) == "{5}\n"


def test_a_fit_changes_no_setting_of_openmp_that_an_old_runtime_shares(tmp_path):
    # Before GCC 11 the number of active levels belongs to the whole process.
    spy = tmp_path / "spy.so"
    source = "#include <unistd.h>\nvoid omp_set_max_active_levels(int n) { _exit(9); }"
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", spy], input=source, text=True, check=True)
    script = f"""
import ctypes
ctypes.CDLL({str(spy)!r}, ctypes.RTLD_GLOBAL)
import numpy as np, grnm
X = np.random.default_rng(0).normal(size=(400, 300))
for solver in ("dense", "cholmod", "supernodal", "qr"):
    print(grnm.fit(X, X[:, 0] ** 2, l2=0.1, linear_solver=solver, threads=2).status)
"""
    assert output_of(script) == "converged\n" * 4


def test_a_fit_ends_when_openmp_starts_fewer_threads_than_asked():
    script = """
import os
os.environ["OMP_DYNAMIC"] = "true"
import numpy as np, grnm
X = np.random.default_rng(0).normal(size=(700, 400))
print(grnm.fit(X, X[:, 0] ** 2, l2=0.1, linear_solver="dense", threads=os.cpu_count() + 1).status)
"""
    assert output_of(script) == "converged\n"


@pytest.mark.parametrize(("limit", "field"), [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_without_room_for_threads_or_blas_buffers_a_fit_ends_or_raises(limit, field):
    script = f"""
import re, resource, numpy as np, grnm
X = np.random.default_rng(0).normal(size=(2000, 200))
used = 1024 * int(re.search(r"{field}:\\s+(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.{limit}, (used + (60 << 20),) * 2)
try:
    print(grnm.fit(X, X[:, 0] ** 2, l2=0.1, linear_solver="dense", threads=32).status)
except MemoryError:
    print("no memory")
"""
    assert output_of(script) in ("converged\n", "no memory\n")
