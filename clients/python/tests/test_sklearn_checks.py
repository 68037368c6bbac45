"""scikit-learn's own checks of an estimator, with none waived."""

import pytest
from sklearn.utils.estimator_checks import check_estimator

from pursuit import sklearn as ours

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
