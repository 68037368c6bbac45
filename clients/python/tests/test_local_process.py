"""The engine as a guest in a process: the GIL, signals, panics, threads and forks."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pursuit_engine
import pytest
from numpy.testing import assert_allclose

from pursuit import JobError, Local

# Only a hang takes this long.
PATIENCE = 300


def run(script):
    """In a new interpreter, whose solves use two threads."""
    environment = {**os.environ, "RAYON_NUM_THREADS": "2"}
    command = [sys.executable, "-c", f"import numpy as np\nfrom pursuit import Local\n{script}"]
    return subprocess.run(command, env=environment, timeout=PATIENCE, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def interrupt():
    """Sends Ctrl-C from another thread, which can run only if the solve has released the GIL."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("columns", [1, 2])
def test_other_threads_run_and_ctrl_c_stops_a_solve(endless, small, interrupt, columns):
    """With several columns of y, one step solves whole problems, so it must stop within a step."""
    with pytest.raises(KeyboardInterrupt):
        interrupt()
        Local().lasso(**{**endless, "y": np.outer(endless["y"], np.arange(columns) + 1)})
    assert Local().lasso(**small).converged


def test_a_handler_that_raises_nothing_lets_the_solve_go_on(endless, interrupt):
    seen = []

    def show(job):
        seen.append(job["progress"]["iteration"])
        if "signal" in seen[:-3]:
            raise StopIteration

    signal.signal(signal.SIGINT, lambda *_: seen.append("signal"))
    problem = {"kind": "lasso", "A": endless["A"], "y": endless["y"], "lambda": endless["lambda_"]}
    with pytest.raises(StopIteration):
        interrupt()
        pursuit_engine.solve(problem, {key: endless[key] for key in ("method", "tolerance", "max_iterations")}, show)
    iterations = [entry for entry in seen if entry != "signal"]
    assert iterations == sorted(set(iterations))


def test_a_panic_is_an_exception(monkeypatch, small):
    with monkeypatch.context() as patch:
        patch.setattr(pursuit_engine, "solve", lambda *_: pursuit_engine._panic())
        with pytest.raises(JobError, match="panicked.*on purpose") as failure:
            Local().lasso(**small)
    assert failure.value.code == "internal" and Local().lasso(**small).converged


def test_threads_share_a_solver_and_a_matrix(rng):
    A, ys, local = rng.standard_normal((900, 500)), rng.standard_normal((16, 900)), Local()

    def solve(y):
        return local.lasso(A, y, lambda_ratio=0.5, tolerance=1e-10).x

    with ThreadPoolExecutor(8) as pool:
        assert_allclose(list(pool.map(solve, ys)), list(map(solve, ys)), atol=1e-5)


@pytest.mark.parametrize("before", ["", "Local().lasso([[1.0]], [1.0], 0.5)", "solve(0)"])
def test_a_forked_process_solves_whatever_its_parent_did(before):
    script = f"""
import multiprocessing
A = np.random.default_rng(0).standard_normal((1500, 600))
def solve(k):
    return Local().lasso(A, A[:, k], lambda_ratio=0.1).x.argmax(), Local().least_squares(A, A[:, k]).x.argmax()
{before}
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*np.ravel(pool.map_async(solve, [3, 4]).get({PATIENCE / 2})))
"""
    assert run(script).split() == ["3", "3", "4", "4"]


def test_a_daemon_thread_in_a_solve_lets_the_program_end():
    script = """
import threading
from scipy.sparse.linalg import LinearOperator
k, begun = np.arange(40), threading.Event()
H = 1 / (k + k[:, None] + 1)
A = LinearOperator(H.shape, lambda x: begun.set() or H @ x, H.dot, dtype=float)
settings = {"method": "ista", "tolerance": 1e-12, "max_iterations": 2**50}
threading.Thread(target=Local().lasso, args=(A, k % 3, 1e-9), kwargs=settings, daemon=True).start()
print(begun.wait())
"""
    assert run(script) == "True\n"


def test_ctrl_c_reaches_a_thread_that_waits_for_the_others():
    """One column is solved at once, and the other never. Either may fall to the main thread."""
    script = """
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
k = np.arange(700)
for y in ([0 * k, k % 3], [k % 3, 0 * k]):
    try:
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        Local().lasso(1 / (k + k[:, None] + 1), np.transpose(y), 1e-9, method="ista", tolerance=1e-12, max_iterations=2**50)
    except KeyboardInterrupt:
        print("stopped")
"""
    assert run(script).split() == ["stopped"] * 2
