"""The arguments of a call, sorted into the parts of a job."""

from collections.abc import Mapping, Sequence
from typing import Any

from . import _model
from ._arrays import in_memory
from ._job import Job
from ._result import Result

SOLVER_SETTINGS = ("method", "tolerance", "max_iterations", "time_limit_seconds", "start", "options")


def fields_of(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
    """The fields and settings that are given in the `locals()` of a kind's method, and whether it asks for a bar."""
    fields = {key: value for key, value in arguments.items() if value is not None}
    fields.pop("self", None)
    fields.update(fields.pop("settings", ()))
    progress = fields.pop("progress", False)
    return fields, progress


def job_of(kind: str, **fields: Any) -> dict[str, Any]:
    """As the API has it, but with Python's arrays. What is not given is left out, since an older server may refuse it."""
    given = {key.removesuffix("_"): in_memory(value) for key, value in fields.items() if value is not None}
    if "model" in given:
        given["model"] = _model_field(given["model"])
    tags = tags_of(given.pop("tags", ()))
    job: dict[str, Any] = {key: given.pop(key) for key in ("name", "priority", "webhook") if key in given}
    solver = {key: given.pop(key) for key in SOLVER_SETTINGS if key in given}
    return {**job, **({"tags": tags} if tags else {}), "problem": {"kind": kind, **given}, "solver": solver}


def _model_field(model: Any) -> Any:
    if isinstance(model, Job):
        return model.output("model")
    return _model.text_of(model.outputs) if isinstance(model, Result) else _model.as_field(model)


def tags_of(tags: Sequence[str]) -> list[str]:
    return [tags] if isinstance(tags, str) else list(tags)
