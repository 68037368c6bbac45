"""Batches, tags and chains."""

import itertools

import numpy as np
import pytest
import scipy.sparse
from conftest import on_a_server

from pursuit import ApiError, Client, JobError, Output


def test_a_sweep_uploads_its_matrix_once_and_each_result_verifies(own_server, rng):
    A, y = rng.standard_normal((60, 40)), rng.standard_normal(60)
    with Client(own_server().url) as client:
        sweep = [{"kind": "lasso", "A": A, "y": y, "lambda_ratio": ratio} for ratio in (0.9, 0.5, 0.1)]
        sweep.append({"kind": "lasso", "A": scipy.sparse.eye_array(60), "y": y, "lambda_": 1, "tags": "sparse"})
        results = [job.wait() for job in client.submit_batch(sweep, tags=["sweep"])]
        assert all(result.verify().relative_gap <= 1e-6 for result in results)
        assert np.diff([np.count_nonzero(result.x) for result in results[:3]]).min() > 0
        assert results[3].record["tags"] == ["sparse", "sweep"]
        assert len(client._connection.json("GET", "/v1/arrays")["arrays"]) == 2


def test_jobs_are_listed_followed_cancelled_and_deleted_by_tag(own_server, small):
    with Client(own_server("--workers", "0").url) as client:
        with pytest.raises(ApiError) as refusal:
            client.submit_batch([{"kind": "lasso", **small}, {"kind": "lasso", **small, "lambda_": -1}])
        assert refusal.value.field == "jobs[1].problem.lambda"
        jobs = client.submit_batch([{"kind": "lasso", **small, "name": name} for name in "ab"], tags=["sweep"])
        other = client.submit("lasso", **small, tags=["other"])
        assert [job.id for job in client.jobs(tag="sweep", name="b")] == [jobs[1].id]
        with pytest.raises(ApiError, match="tag"):
            client.cancel_jobs(tag="", state="queued")
        assert client.cancel_jobs(tag="sweep") == 2
        events = list(itertools.islice(client.events(tag="sweep"), 4))
        assert [event.data["state"] for event in events] == ["queued", "queued", "cancelled", "cancelled"]
        assert next(client.events(tag="sweep", after=events[0].id)) == events[1]
        assert client.delete_jobs(tag="sweep") == 2
        assert [job.id for job in client.jobs()] == [other.id]


@on_a_server
def test_a_job_takes_the_output_of_another(client, small, endless):
    halve = {"kind": "lasso", "A": 2 * np.eye(2), "lambda_": 1e-3}
    _, second = client.submit_batch([{"kind": "lasso", **small}, {**halve, "y": Output(0)}])
    third = client.submit("lasso", A=np.eye(2), y=second.output(), lambda_=1e-3).wait()
    assert third.x == pytest.approx([0.45, 0.95], abs=1e-2)
    assert third.verify().relative_gap <= 1e-6

    parent = client.submit("lasso", **endless)
    child = client.submit("lasso", A=np.eye(40), y=parent.output(), lambda_=1)
    parent.cancel()
    with pytest.raises(JobError, match=parent.id):
        child.wait()
