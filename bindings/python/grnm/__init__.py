"""Large sparse convex optimisation by the generalized regularized Newton method.

`fit`, `path` and `cross_validate` fit sparse linear models, `minimize` takes any smooth convex
function, and `Lasso`, `LogisticRegression` and their kin stand in for scikit-learn's.
"""

import importlib
from typing import TYPE_CHECKING

from . import _core
from ._bench import Benchmark, Race, bench
from ._coupling import differences
from ._errors import ConvergenceWarning, Error, GridWarning, OptionError
from ._inference import Table
from ._io import Dataset, read_dataset, read_libsvm
from ._model import Fit, load_model
from ._paths import CrossValidation, Path
from ._regression import Iteration, cross_validate, fit, largest_l1, path

__version__ = _core.version

# The estimators are left out, so that `from grnm import *` works without scikit-learn.
__all__ = [
    "Benchmark",
    "ConvergenceWarning",
    "CrossValidation",
    "Dataset",
    "Error",
    "Fit",
    "GridWarning",
    "Iteration",
    "OptionError",
    "Path",
    "Race",
    "Table",
    "bench",
    "cross_validate",
    "differences",
    "fit",
    "largest_l1",
    "load_model",
    "minimize",
    "path",
    "read_dataset",
    "read_libsvm",
]

# Imported on first use: SciPy's optimisers are slow to load, and scikit-learn is optional.
_LAZY = {
    "minimize": "._minimize",
    "ElasticNet": "._estimators.regressors",
    "Lasso": "._estimators.regressors",
    "PoissonRegressor": "._estimators.regressors",
    "GammaRegressor": "._estimators.regressors",
    "TweedieRegressor": "._estimators.regressors",
    "GroupLasso": "._estimators.groups",
    "MultiTaskElasticNet": "._estimators.groups",
    "MultiTaskLasso": "._estimators.groups",
    "Ridge": "._estimators.ridge",
    "RidgeCV": "._estimators.ridge",
    "ElasticNetCV": "._estimators.regressors_cv",
    "LassoCV": "._estimators.regressors_cv",
    "LogisticRegression": "._estimators.logistic",
    "LogisticRegressionCV": "._estimators.logistic_cv",
    "QuantileRegressor": "._estimators.quantile",
    "LinearSVC": "._estimators.svc",
}

if TYPE_CHECKING:
    from ._estimators.groups import GroupLasso as GroupLasso
    from ._estimators.groups import MultiTaskElasticNet as MultiTaskElasticNet
    from ._estimators.groups import MultiTaskLasso as MultiTaskLasso
    from ._estimators.logistic import LogisticRegression as LogisticRegression
    from ._estimators.logistic_cv import LogisticRegressionCV as LogisticRegressionCV
    from ._estimators.quantile import QuantileRegressor as QuantileRegressor
    from ._estimators.regressors import ElasticNet as ElasticNet
    from ._estimators.regressors import GammaRegressor as GammaRegressor
    from ._estimators.regressors import Lasso as Lasso
    from ._estimators.regressors import PoissonRegressor as PoissonRegressor
    from ._estimators.regressors import TweedieRegressor as TweedieRegressor
    from ._estimators.regressors_cv import ElasticNetCV as ElasticNetCV
    from ._estimators.regressors_cv import LassoCV as LassoCV
    from ._estimators.ridge import Ridge as Ridge
    from ._estimators.ridge import RidgeCV as RidgeCV
    from ._estimators.svc import LinearSVC as LinearSVC
    from ._minimize import minimize
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'grnm' has no attribute '{name}'")
        globals()[name] = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return globals()[name]
