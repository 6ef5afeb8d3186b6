"""The data that several families share. Each function gives X and y."""

import numpy as np
import scipy.sparse as sp
from scipy.special import expit
from sklearn.preprocessing import StandardScaler, normalize

from ..sources import Array, Site


def by_columns(X: Array) -> Array:
    return X.tocsc() if sp.issparse(X) else np.asfortranarray(X)


def by_shape(X: Array) -> Array:
    """The layout that grnm is given: by columns if X is wider than tall."""
    return by_columns(X) if X.shape[1] > X.shape[0] else X


def correlated(rows: int, columns: int, loss: str = "squared") -> tuple[Array, Array]:
    """Normal columns with a correlation of 0.5, of which 20 matter."""
    rng = np.random.default_rng(0)
    X = (rng.standard_normal((rows, columns)) + rng.standard_normal((rows, 1))) / np.sqrt(2)
    z = X[:, :20] @ np.resize([0.4, -0.4], min(columns, 20))
    labels = {
        "squared": z + rng.standard_t(3, rows),
        "logistic": 1.0 * (rng.random(rows) < expit(z)),
        "poisson": 1.0 * rng.poisson(np.exp(z / 2)),
        "cox": np.ceil(365 * rng.exponential(np.exp(-z))),
    }
    return X, labels[loss]


def standardised(site: Site, name: str) -> tuple[Array, Array]:
    X, y = site.rows(name)
    X = X.toarray()
    return StandardScaler().fit_transform(X[:, X.std(axis=0) > 0]), y


def embedded(site: Site, name: str, width: int) -> tuple[Array, Array]:
    """Rectified random projections, with rows of norm 1."""
    X, y = standardised(site, name)
    layer = np.random.default_rng(0).standard_normal((X.shape[1], width))
    return normalize(np.maximum(X @ layer, 0)), y


def intents(site: Site, step: int = 1) -> tuple[Array, Array]:
    """Every so many of the CLINC150 queries, with rows of norm 1, and their 150 classes."""
    X, y = site.rows("clinc150.svm")
    X = X[::step]
    return normalize(X[:, X.getnnz(0) > 0]).sorted_indices(), y[::step]


def odd(data: tuple[Array, Array]) -> tuple[Array, Array]:
    """Two classes, 0 and 1, made from many."""
    return data[0], data[1] % 2
