"""An array that another job gives."""

from dataclasses import dataclass
from typing import Any

from ._arrays import is_object


@dataclass(frozen=True)
class Output:
    """An output of a job that need not have ended. It stands wherever an array does, and its user waits for that job."""

    job: str | int
    """The job's id or, in a batch, the index of an earlier job."""
    name: str = "x"


def names_an_output(value: Any) -> bool:
    if is_object(value):
        return "job" in value or any(map(names_an_output, value.values()))
    if isinstance(value, list | tuple):
        return any(map(names_an_output, value))
    return isinstance(value, Output)
