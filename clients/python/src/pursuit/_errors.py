"""What can go wrong."""


class PursuitError(Exception):
    """The base of this package's errors."""


class Unreachable(PursuitError, ConnectionError):
    """The server gave no answer in the time allowed for retries."""


class ApiError(PursuitError):
    """A request was refused. `code` is stable, and `field` names what is at fault, such as `problem.y`."""

    def __init__(self, status: int, code: str | None, detail: str, field: str | None = None) -> None:
        super().__init__(status, code, detail, field)
        self.status, self.code, self.detail, self.field = status, code, detail, field

    def __str__(self) -> str:
        return f"{self.field}: {self.detail}" if self.field else self.detail


class JobError(PursuitError):
    """A job ended with no result: it failed, or (with the code `cancelled`) it was cancelled before it began.

    The `job_id` of a solve by `Local` is empty.
    """

    def __init__(self, job_id: str, code: str, detail: str) -> None:
        super().__init__(job_id, code, detail)
        self.job_id, self.code, self.detail = job_id, code, detail

    def __str__(self) -> str:
        return f"job {self.job_id} has no result: {self.detail}" if self.job_id else self.detail


class VerificationError(PursuitError):
    """The certificate was recomputed, and does not meet the tolerance."""


class CannotVerify(PursuitError):
    """Nothing was checked, for the reason given."""


class ConvergenceWarning(UserWarning):
    """A solve stopped short of its tolerance, and its result is the best point reached."""


class PredictionWarning(UserWarning):
    """New rows had something that the model never saw, such as a level or a missing cell."""
