"""A fit's model: a JSON document that predicts with no need of the job that made it."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array, Dense, is_object

INTERCEPT = "(Intercept)"


def text_of(outputs: Mapping[str, Array]) -> str:
    if "model" not in outputs:
        raise AttributeError("this result has no model; a fit of one real y on a stored matrix has, and a completion")
    return str(outputs["model"][0])


def regression_of(outputs: Mapping[str, Array]) -> dict[str, Any] | None:
    return json.loads(text_of(outputs)).get("regression") if "model" in outputs else None


def file_of(path: str | os.PathLike[str]) -> Path:
    """A folder stands for its `model.json`, as on the command line."""
    return Path(path, "model.json") if os.path.isdir(path) or str(path).endswith(("/", os.sep)) else Path(path)


def as_field(model: Any) -> Any:
    """The document's text, given a path or the document; anything else as it is."""
    if isinstance(model, os.PathLike) or (isinstance(model, str) and not model.lstrip().startswith("{")):
        return file_of(model).read_text("utf-8-sig")
    return json.dumps(model) if is_object(model) and "format" in model else model


def chosen_point(regression: Mapping[str, Any], width: int) -> tuple[Dense, Dense]:
    """The intercepts, and the coefficients with a column for each class, of a fit or at a path's best λ."""
    if regression["lambdas"] and regression["index_best"] is None:
        raise AttributeError("this path has no chosen λ; give `folds`, or see to_pandas() for every λ")
    point = regression["points"][regression["index_best"] or 0]
    x = np.zeros((width, len(point)))
    for k, part in enumerate(point):
        x[part["indices"], k] = part["values"]
    return np.array([part["intercept"] for part in point]), x
