"""Estimators with scikit-learn's parameter names and scalings."""

import importlib.util

if importlib.util.find_spec("sklearn") is None:
    raise ImportError("grnm's estimators need scikit-learn: pip install 'grnm-solver[sklearn]'")
