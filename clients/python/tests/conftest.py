"""The real server, the binary that PURSUIT_BIN names, and the real engine."""

import os
import pickle
import subprocess

import numpy as np
import pytest

from pursuit import Client, Local

BINARY = os.environ["PURSUIT_BIN"]
# For a test whose `client` must have jobs or uploads.
on_a_server = pytest.mark.parametrize("client", ["server"], indirect=True)


def fetched(client, result):
    """The result again, with its inputs from the server's record. `Local` keeps no record, so its result is pickled."""
    return pickle.loads(pickle.dumps(result)) if isinstance(client, Local) else client.job(result.record["id"]).wait()


class Server:
    def __init__(self, folder, *flags):
        self.folder, self.address = folder, "127.0.0.1:0"
        self.start(*flags)

    def start(self, *flags):
        command = [BINARY, "serve", "--listen", self.address, "--data-dir", self.folder, *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={"PURSUIT_LOG": "error"})
        self.url = self.process.stdout.readline().split()[-1]
        self.address = self.url.removeprefix("http://")

    def kill(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("PURSUIT_API_KEY", raising=False)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("data"))
    yield server
    server.kill()


@pytest.fixture
def own_server(tmp_path):
    """Starts a server with the given flags, for a test that stops it or counts its jobs."""
    servers = []

    def start(*flags):
        servers.append(Server(tmp_path / f"data{len(servers)}", *flags))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.kill()


@pytest.fixture(params=["server", "local"])
def client(request):
    with Local() if request.param == "local" else Client(request.getfixturevalue("server").url) as client:
        yield client


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def small():
    """A lasso whose answer is x = (0.9, 1.9)."""
    return {"A": np.array([[1.0, 0], [0, 1], [1, 1]]), "y": np.array([1.0, 2, 3]), "lambda_": 0.3}


@pytest.fixture
def endless():
    """Gradient steps on a Hilbert matrix, which never get there."""
    k = np.arange(40)
    problem = {"A": 1 / (k + k[:, None] + 1), "y": k % 3, "lambda_": 1e-9}
    return {**problem, "method": "ista", "tolerance": 1e-12, "max_iterations": 2**50}
