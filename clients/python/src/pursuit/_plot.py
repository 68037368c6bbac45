"""Pictures of a result. matplotlib is imported only when one is drawn."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ._arrays import Dense

if TYPE_CHECKING:
    from ._result import Result

Picture: TypeAlias = Literal["path", "error", "coefficients"]

MOST_CURVES = 200
MOST_IN_LEGEND = 10
MOST_BARS = 30


def plot(result: "Result", what: Picture | None, ax: Any) -> Any:
    is_path = result.record["kind"] == "lasso_path"
    can = {"error": "cv_error" in result.outputs, "path": is_path, "coefficients": "x" in result.outputs}
    can["coefficients"] &= not is_path or can["error"]
    pictures = [name for name in can if can[name]]
    if not pictures or what not in (None, *pictures):
        raise ValueError(f"this result has no {what or 'picture'} to plot; it has {', '.join(pictures) or 'none'}")
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot needs matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    {"error": _error, "path": _path, "coefficients": _coefficients}[what or pictures[0]](result, ax)
    return ax


def _error(result: "Result", ax: Any) -> None:
    ax.errorbar(result["lambdas"], result["cv_error"], result["cv_standard_error"], fmt=".-", ecolor="0.75")
    measure = result._inputs.get("measure")
    ax.set_ylabel(f"held-out {measure or 'error'}")
    _lambda_axis(result, ax)
    ax.legend()


def _path(result: "Result", ax: Any) -> None:
    names, x = _names(result), result.x
    if x.ndim == 3:
        names = [f"{name}: {label}" for name in names for label in result.summary["classes"]]
    x = _real(x).reshape(len(names), -1)
    # Those that enter first are named, since that order does not depend on the columns' units.
    active = np.flatnonzero(x.any(axis=1))
    entry = (x[active][:, np.argsort(-result["lambdas"])] != 0).argmax(axis=1)
    for rank, k in enumerate(active[np.argsort(entry, kind="stable")][:MOST_CURVES]):
        style = {"label": _literal(names[k])} if rank < MOST_IN_LEGEND else {"color": "0.75", "zorder": 1}
        ax.plot(result["lambdas"], x[k], **style)
    ax.set_ylabel("coefficient")
    _lambda_axis(result, ax)
    if len(active):
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _coefficients(result: "Result", ax: Any) -> None:
    x, names = _real(result.x), _names(result)
    if "index_best" in result.summary:
        x = x[..., result.summary["index_best"]]
    x = x.reshape(len(names), -1)
    size = abs(x).max(axis=1)
    count = np.count_nonzero(size)
    shown, height = np.argsort(-size, kind="stable")[: min(count, MOST_BARS)], 0.8 / x.shape[1]
    classes = result.summary.get("classes") if result._inputs.get("family") == "multinomial" else None
    for k, column in enumerate(x.T):
        places = np.arange(len(shown)) + (k + 0.5) * height - 0.4
        ax.barh(places, column[shown], height, label=_literal(classes[k]) if classes else None)
    ax.set_yticks(range(len(shown)), [_literal(names[k]) for k in shown])
    ax.invert_yaxis()
    ax.axvline(0, color="0.3", linewidth=0.8)
    ax.set_xlabel("coefficient" if count <= MOST_BARS else f"coefficient (the {MOST_BARS} largest of {count})")
    if classes:
        ax.legend()


def _lambda_axis(result: "Result", ax: Any) -> None:
    ax.set_xscale("log" if result["lambdas"].min() > 0 else "linear")
    ax.set_xlabel("λ")
    for name, style in (("best", "--"), ("one_standard_error", ":")):
        if (value := result.summary.get(f"lambda_{name}")) is not None:
            ax.axvline(value, color="0.3", linestyle=style, label=name.replace("_", " "))


def _names(result: "Result") -> list[str]:
    labels = result.record["result"]["outputs"]["x"].get("labels")
    return list(labels or (f"x[{k}]" for k in range(len(result.x))))


def _real(x: Dense) -> Dense:
    return abs(x) if np.iscomplexobj(x) else x


def _literal(name: object) -> str:
    """matplotlib reads text between dollars as a formula, and hides a label that starts with an underscore."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
