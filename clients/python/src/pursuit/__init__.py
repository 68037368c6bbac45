"""Sparse and low-rank recovery with pursuit: on a server with `Client`, or in this process with `Local`."""

from ._client import Client
from ._errors import (
    ApiError,
    CannotVerify,
    ConvergenceWarning,
    JobError,
    PredictionWarning,
    PursuitError,
    Unreachable,
    VerificationError,
)
from ._job import Event, Job
from ._kinds import Settings
from ._local import Local
from ._output import Output
from ._result import Result
from ._uploads import Upload
from ._verify import Certificate

__all__ = [
    "ApiError",
    "CannotVerify",
    "Certificate",
    "Client",
    "ConvergenceWarning",
    "Event",
    "Job",
    "JobError",
    "Local",
    "Output",
    "PredictionWarning",
    "PursuitError",
    "Result",
    "Settings",
    "Unreachable",
    "Upload",
    "VerificationError",
]
