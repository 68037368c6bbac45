"""Lost replies, busy servers, and uploads that need not be repeated."""

import socket
import subprocess
import sys
import time

import httpx
import numpy as np
import pytest
import scipy.sparse as sp
from conftest import on_a_server

from pursuit import ApiError, Client, Unreachable


class Wire(httpx.HTTPTransport):
    """Counts uploads, and puts each of `faults` in place of one of the server's replies."""

    def __init__(self, *faults):
        super().__init__()
        self.faults, self.uploads = list(faults), 0

    def handle_request(self, request):
        self.uploads += (request.method, request.url.path) == ("POST", "/v1/arrays")
        reply = super().handle_request(request)
        if not self.faults:
            return reply
        reply.read()
        if isinstance(fault := self.faults.pop(0), Exception):
            raise fault
        return fault


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    return pauses


def test_a_lost_reply_makes_no_second_job(own_server, small, pauses):
    wire = Wire(httpx.ReadError("lost"), httpx.Response(502), httpx.Response(429, headers={"Retry-After": "7"}))
    with Client(own_server().url, transport=wire) as client:
        job = client.submit("lasso", **small)
        assert [job.id for job in client.jobs()] == [job.id]
    assert len(pauses) == 3 and pauses[-1] == 7


@on_a_server
def test_a_key_of_ones_own_returns_the_same_job(client, small):
    first, second = (client.submit("lasso", **small, idempotency_key="monday") for _ in range(2))
    assert first.id == second.id


def test_retries_end(own_server, small):
    server = own_server()
    busy = httpx.Response(429, headers={"Retry-After": "600"}, json={"code": "queue_full", "detail": "full"})
    with Client(server.url, retry_seconds=0.3, transport=Wire(busy)) as client:
        with pytest.raises(ApiError, match="full"):
            client.submit("lasso", **small)
        server.kill()
        with pytest.raises(Unreachable, match=server.address):
            client.problems()


def test_an_address_that_never_answered_fails_at_once(pauses):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with Client(f"127.0.0.1:{deaf.getsockname()[1]}") as client, pytest.raises(Unreachable):
            client.problems()
    assert pauses == []


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_an_upload_is_sent_once_while_the_server_has_it(server, rng, form):
    A, y, wire = rng.standard_normal((100, 400)), rng.standard_normal(100), Wire()
    with Client(server.url, transport=wire) as client:
        for ratio in (0.9, 0.8):
            result = client.lasso(form(A), y, lambda_ratio=ratio)
        assert wire.uploads == 1

        client.delete_upload(result.record["problem"]["A"]["id"])
        client.lasso(form(A), y, lambda_ratio=0.9)
        assert wire.uploads == 2

        A[-1, -1] += 1
        client.lasso(form(A), y, lambda_ratio=0.9).verify()
        assert wire.uploads == 3


def test_another_process_skips_the_upload_too(server):
    script = "import pursuit, scipy.sparse as sp, sys; print(pursuit.Client(sys.argv[1]).upload(sp.eye_array(9)).id)"
    id, wire = subprocess.check_output([sys.executable, "-c", script, server.url], text=True).strip(), Wire()
    with Client(server.url, transport=wire) as client:
        assert (client.upload(sp.eye_array(9)).id, wire.uploads) == (id, 0)


def test_a_damaged_or_unwritable_cache_costs_only_an_upload(server, tmp_path):
    def uploads(cache):
        with Client(server.url, cache_dir=cache, transport=(wire := Wire())) as client:
            assert client.upload(np.eye(3)).id == client.upload(np.eye(3)).id
        return wire.uploads

    assert uploads(tmp_path) == 1
    (note,) = tmp_path.iterdir()
    for damage in (b"", note.read_bytes()[:9], b"\xff"):
        note.write_bytes(damage)
        assert uploads(tmp_path) == 1
    assert uploads(note / "below a file") == 1


def test_arrays_can_travel_with_their_job(server, rng):
    with Client(server.url, keep_uploads=False, transport=(wire := Wire())) as client:
        client.lasso(rng.standard_normal((100, 400)), rng.standard_normal(100), lambda_ratio=0.9).verify()
    assert wire.uploads == 0


def test_each_owner_has_its_own_key_and_uploads(own_server, tmp_path, monkeypatch):
    (tmp_path / "keys").write_text("ada ada-key\nbob bob-key\n")
    url = own_server("--api-keys", tmp_path / "keys").url
    with Client(url) as stranger, pytest.raises(ApiError) as refusal:
        stranger.upload(np.zeros((2000, 1000)))
    assert refusal.value.code == "unauthorized"

    monkeypatch.setenv("PURSUIT_API_KEY", "bob-key")
    with Client(url, "ada-key") as ada, Client(url) as bob:
        assert ada.upload(np.eye(2)).id != bob.upload(np.eye(2)).id
        bob.lasso(bob.upload(np.eye(2)), [1, 2], 0.5).verify()
        assert list(ada.jobs()) == []


def test_a_full_queue_is_waited_for(own_server, small, monkeypatch):
    with Client(own_server("--workers", "0", "--max-queued-jobs", "1").url) as client:
        first = client.submit("lasso", **small)
        monkeypatch.setattr(time, "sleep", lambda _: first.cancel())
        assert (client.submit("lasso", **small).state, first.state) == ("queued", "cancelled")
