"""Estimators with scikit-learn's parameters and scaling, whose answers are certified. They need scikit-learn."""

from ._cross_validation import ElasticNetCV, LassoCV
from ._elastic_net import ElasticNet, Lasso
from ._glm import GLMRegressor
from ._logistic import LogisticRegression
from ._robust_pca import RobustPCA

__all__ = ["ElasticNet", "ElasticNetCV", "GLMRegressor", "Lasso", "LassoCV", "LogisticRegression", "RobustPCA"]
