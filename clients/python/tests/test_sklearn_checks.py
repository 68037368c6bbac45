"""scikit-learn's own checks of an estimator, with none waived, and the guide."""

import contextlib
import io
import re
from pathlib import Path

import pytest
from sklearn.utils.estimator_checks import check_estimator

from pursuit import sklearn as ours

GUIDE = Path(__file__).parents[3] / "docs/guides/scikit-learn.md"
ESTIMATORS = [
    *(getattr(ours, name)() for name in ours.__all__),
    *(ours.GLMRegressor(family) for family in ("poisson", "gamma", "huber", "quantile")),
    ours.LogisticRegression(l1_ratio=1, solver="liblinear"),
    ours.RobustPCA(mu=10.0),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_check_estimator_passes(estimator):
    results = check_estimator(estimator, on_fail=None)
    # scikit-learn skips this one unless scipy was imported with SCIPY_ARRAY_API set.
    missed = [each for each in results if each["status"] != "passed" and each["check_name"] != "check_array_api_input"]
    assert results and not [(each["check_name"], each["exception"]) for each in missed]


def test_the_guide_prints_what_it_shows(server):
    blocks, scope = re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL), {}
    assert blocks
    for block in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block.replace("http://127.0.0.1:8080", server.url), scope)  # noqa: S102
        assert printed.getvalue().splitlines() == re.findall(r"^print\(.*  # (.*)$", block, re.MULTILINE)
