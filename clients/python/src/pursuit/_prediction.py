"""A prediction as one call, here or on a server, where it leaves nothing."""

import contextlib
import uuid
from collections.abc import Mapping
from typing import Any

from ._errors import ApiError, PursuitError
from ._http import Connection
from ._job import Job
from ._local import Local
from ._output import Output
from ._request import Request
from ._result import Result


def predict(connection: Connection, fit: str, document: str, fields: Mapping[str, Any]) -> Result:
    """With the model of the job `fit`. Its `document` is sent only if the server no longer has that job."""
    try:
        job = _submit(connection, {**fields, "model": Output(fit, "model")})
    except ApiError as error:
        if not (error.status == 404 or (error.field or "").startswith("problem.model")):
            raise
        job = _submit(connection, {**fields, "model": document})
    try:
        result = job.wait()
        if not result.converged:
            raise PursuitError(f"the prediction did not finish; its status is {result.status}")
        return result
    finally:
        with contextlib.suppress(PursuitError):
            (job.cancel() if job.state in ("queued", "running") else job).delete()


def predict_here(document: str, fields: Mapping[str, Any]) -> Result:
    return Local().solve("prediction", model=document, **fields)


def _submit(connection: Connection, fields: Mapping[str, Any]) -> Job:
    problem = {"kind": "prediction", **{key: value for key, value in fields.items() if value is not None}}
    request = Request({"problem": problem}, None)
    headers = {"Content-Type": request.content_type, "Idempotency-Key": str(uuid.uuid4())}
    return Job(connection, connection.json("POST", "/v1/jobs", headers=headers, body=request.body), problem)
