"""Workers on PostgreSQL: jobs a second, and the database's cost per job.

cargo build --release && .ci/with-services python benches/cluster.py
"""

import json
import os
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from pathlib import Path

BINARY = Path(os.environ.get("PURSUIT_BIN", "target/release/pursuit")).resolve()
SERVER = os.environ["TEST_POSTGRES"]
CLIENTS = 16


def sql(database: str, statement: str) -> str:
    return subprocess.check_output(["psql", "-XAtc", statement, f"{SERVER}/{database}"], text=True).strip()


def database_cost() -> tuple[float, float]:
    """The CPU seconds of all of PostgreSQL's processes so far, and the bytes of its log."""
    postmaster = Path(sql("postgres", "SHOW data_directory"), "postmaster.pid").read_text().split()[0]
    ticks = 0
    for process in Path("/proc").glob("[0-9]*"):
        try:
            fields = (process / "stat").read_text().rsplit(")", 1)[1].split()
        except OSError:
            continue
        if postmaster in (process.name, fields[1]):
            ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK"), float(sql("postgres", "SELECT pg_current_wal_lsn() - '0/0'"))


@contextmanager
def node(folder: str, *arguments: str) -> Iterator[str]:
    """Gives its address."""
    command = [str(BINARY), *arguments, "--listen", "127.0.0.1:0", "--arrays", "arrays"]
    with (
        Path(folder, "log").open("a") as log,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            assert process.stdout
            yield process.stdout.readline().strip().rsplit("/", 1)[1]
        finally:
            process.terminate()


def small() -> object:
    a, y = 1 + random.random(), 1 + random.random()
    return {"problem": {"kind": "lasso", "A": [[a, 0], [0, 1], [1, 1]], "y": [y, 2, 3], "lambda": 0.3}}


def steps(count: int) -> Callable[[], object]:
    """A job of this many gradient steps on a Hilbert matrix, which never converge."""
    hilbert = [[1 / (i + j + 1) for j in range(60)] for i in range(60)]
    solver = {"method": "ista", "max_iterations": count}
    return lambda: {
        "problem": {"kind": "lasso", "A": hilbert, "y": [random.random() for _ in hilbert], "lambda": 1e-9},
        "solver": solver,
    }


def submit(address: str, job: Callable[[], object], count: int) -> None:
    connection = HTTPConnection(address)
    for _ in range(count):
        connection.request("POST", "/v1/jobs", json.dumps(job()).encode())
        reply = connection.getresponse()
        body = reply.read()
        assert reply.status == 202, body


def unfinished(address: str) -> int:
    connection = HTTPConnection(address)
    connection.request("GET", "/metrics")
    lines = connection.getresponse().read().decode().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("pursuit_jobs{"))


def measure(label: str, job: Callable[[], object], count: int, workers: int) -> None:
    """Fills the queue, and then times the workers emptying it, from the first claim to the last result."""
    name = f"bench_{random.getrandbits(32):x}"
    sql("postgres", f"CREATE DATABASE {name}")
    database = ["--database", f"{SERVER}/{name}"]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as nodes:
        api = nodes.enter_context(node(folder, "serve", "--workers", "0", *database))
        before = database_cost()
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(lambda _: submit(api, job, count // CLIENTS), range(CLIENTS)))
        for _ in range(workers):
            nodes.enter_context(node(folder, "worker", "--workers", "1", "--threads", "1", *database))
        while unfinished(api):
            time.sleep(0.2)
        cpu, log = (after - start for after, start in zip(database_cost(), before, strict=True))
    query = "SELECT count(*), max(finished_at) - min(started_at) FROM jobs WHERE state = 'completed'"
    completed, milliseconds = map(int, sql(name, query).split("|"))
    assert completed == count
    # Its vacuuming would count against the next run.
    sql("postgres", f"DROP DATABASE {name} WITH (FORCE)")
    cost = f"{1e3 * cpu / count:.2f} ms | {log / count / 1e3:.1f} kB"
    print(f"| {label} | {workers} | {1e3 * count / milliseconds:.4g} | {cost} |", flush=True)


if __name__ == "__main__":
    for case in (("small", small, 16_000), ("5,000 steps", steps(5000), 480), ("a million steps", steps(10**6), 16)):
        for processes in (1, 2):
            measure(*case, processes)
