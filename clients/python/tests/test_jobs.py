"""Following, waiting and cancelling."""

import itertools

import httpx
import pytest
from conftest import on_a_server
from numpy.testing import assert_allclose

from pursuit import ApiError, Client, ConvergenceWarning, JobError, VerificationError


@on_a_server
def test_events_replay_the_history_and_resume(client, small):
    job = client.submit("lasso", **small, method="ista", name="line\u2028break", priority=3)
    events = list(job.events())
    assert [event.kind for event in (events[0], events[2], events[-1])] == ["state", "iteration", "done"]
    assert (job.state, job.record["name"], job.record["priority"]) == ("completed", "line\u2028break", 3)
    assert list(job.events(after=events[2].id)) == events[3:]
    assert list(job.events(after=events[-1].id)) == []


def test_a_job_is_found_again_listed_and_deleted(own_server, small):
    with Client(own_server().url) as client:
        ids = [client.submit("lasso", **small).id for _ in range(60)]
        assert [job.id for job in client.jobs(kind="lasso")] == ids[::-1]
        job = client.job(ids[0])
        assert_allclose(job.wait().x, [0.9, 1.9], atol=1e-2)
        job.wait().verify()
        job.delete()
        with pytest.raises(ApiError, match="no job"):
            job.refresh()


@on_a_server
def test_a_cancelled_job_gives_its_best_point(client, endless):
    job = client.submit("lasso", **endless)
    next(event for event in job.events() if event.kind == "iteration")
    with pytest.raises(TimeoutError, match="still running"):
        job.wait(timeout=0.1)
    result = job.cancel().wait()
    assert (result.status, result.x.shape) == ("cancelled", (40,))
    with pytest.raises(VerificationError, match="status is cancelled"):
        result.verify()
    assert result.verify(tolerance=2).relative_gap == pytest.approx(result.relative_gap, rel=1e-4)


def test_a_job_cancelled_in_the_queue_has_no_result(own_server, small):
    with Client(own_server("--workers", "0").url) as client, pytest.raises(JobError) as error:
        client.submit("lasso", **small).cancel().wait()
    assert error.value.code == "cancelled"


def test_stopping_short_warns_at_the_callers_line(client, endless):
    with pytest.warns(ConvergenceWarning, match="iteration_limit") as caught:
        result = client.lasso(**{**endless, "max_iterations": 3})
    assert result.iterations == 3 and caught[0].filename == __file__


@on_a_server
def test_an_interruption_cancels_the_job(server, client, endless):
    def interrupt(request):
        if "Prefer" in request.headers:
            raise KeyboardInterrupt

    with Client(server.url, event_hooks={"request": [interrupt]}) as interrupted, pytest.raises(KeyboardInterrupt):
        interrupted.lasso(**endless, name="interrupted")
    job = next(client.jobs())
    assert job.record["name"] == "interrupted" and job.record["cancel_requested"]


def test_the_bar_fills(client, small, capsys):
    client.lasso(**small, progress=True)
    assert "lasso: 100%" in capsys.readouterr().err


def test_a_stream_outlasts_the_servers_death(own_server, endless):
    server = own_server()
    with Client(server.url) as client:
        job = client.submit("lasso", **endless)
        events = job.events()
        seen = list(itertools.islice(events, 20))
        server.kill()
        server.start()
        for event in events:
            seen.append(event)
            if event.data.get("attempt") == 2 and event.kind == "iteration" and job.state != "cancelled":
                job.cancel()
        assert seen[-1].data["attempts"] == 2
        assert seen == list(job.events())


@on_a_server
def test_a_stream_cut_within_an_event_loses_and_repeats_nothing(server, client, small):
    class Cutting(httpx.HTTPTransport):
        def handle_request(self, request):
            reply = super().handle_request(request)
            if not request.url.path.endswith("/events"):
                return reply
            return httpx.Response(200, content=self.cut(reply.read()))

        def cut(self, body):
            if len(body) < 4000:
                yield body
                return
            yield body[:1000]
            raise httpx.ReadError("cut")

    job = client.submit("lasso", **small, method="ista", tolerance=1e-12)
    whole = list(job.events())
    assert len(whole) > 20
    with Client(server.url, transport=Cutting()) as flaky:
        assert list(flaky.job(job.id).events()) == whole
