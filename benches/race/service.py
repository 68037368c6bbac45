"""Starts the built binary on loopback, and talks to it."""

import io
import os
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import numpy as np
import requests
import scipy.sparse as sp
from clock import timed
from workloads import Array, Problem

BINARY = os.environ.get("PURSUIT_BIN", "target/release/pursuit")
Job = dict[str, Any]


class Service:
    def __enter__(self) -> Self:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"
        self.folder, self.http = tempfile.TemporaryDirectory(), requests.Session()
        self.http.trust_env = False
        self.start()
        return self

    def start(self) -> None:
        command = [BINARY, "serve", "--listen", self.address, "--data-dir", self.folder.name]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for _ in range(400):
            try:
                self.call("GET", "/readyz")
                return
            except requests.ConnectionError:
                time.sleep(0.05)
        self.__exit__()
        raise RuntimeError("the server was not ready in 20 s")

    def restart(self) -> float:
        """Forgets the memory that uploads took, and gives the megabytes of the idle server."""
        self.process.kill()
        self.process.wait()
        self.start()
        return self.peak_megabytes()

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.folder.cleanup()

    def call(self, verb: str, path: str, **options: Any) -> requests.Response:
        reply = self.http.request(verb, f"http://{self.address}{path}", timeout=300, **options)
        assert reply.ok, f"{verb} {path}: {reply.status_code} {reply.text[:200]}"
        return reply

    def peak_megabytes(self) -> float:
        """The largest resident size so far, mapped files included. Only Linux tells it."""
        status = Path(f"/proc/{self.process.pid}/status")
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6 if status.exists() else float("nan")

    def encode(self, value: Any) -> Any:
        """Uploads the large arrays of a problem, and writes the small ones inline."""
        file = io.BytesIO()
        if isinstance(value, dict):
            return {key: self.encode(item) for key, item in value.items()}
        if sp.issparse(value):
            sp.save_npz(file, value.tocsc(), compressed=False)
        elif isinstance(value, np.ndarray) and value.size > 1000:
            np.save(file, value)
        else:
            return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        return {"id": self.call("POST", "/v1/arrays", data=file.getvalue()).json()["id"]}

    def solve(self, problem: Problem, **solver: Any) -> Job:
        job: Job = self.call("POST", "/v1/jobs", json={"problem": self.encode(problem), "solver": solver}).json()
        while job["state"] in ("queued", "running"):
            job = self.call("GET", f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=5"}).json()
        assert job["state"] == "completed", f"{job['state']}: {job['error']}"
        return job

    def timed(self, problem: Problem, **solver: Any) -> tuple[float, Job]:
        """The median of three waits, from posting the job to reading its end, with the arrays already uploaded."""
        encoded = self.encode(problem)
        seconds, jobs = zip(*(timed(self.solve, encoded, **solver) for _ in range(3)), strict=True)
        return statistics.median(seconds), jobs[-1]

    def output(self, job: Job, name: str) -> Array:
        reply = self.call("GET", f"/v1/jobs/{job['id']}/outputs/{name}", params={"format": "npy"})
        return np.load(io.BytesIO(reply.content))

    def outputs(self, job: Job) -> dict[str, Array]:
        return {name: self.output(job, name) for name in job["result"]["outputs"]}
