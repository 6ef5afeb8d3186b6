"""Lassos whose Hessian is sparse and ill-conditioned: deconvolution, tomography and splines."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.interpolate import BSpline
from sklearn.preprocessing import normalize

from .. import peers
from ..cases import Case, Data
from ..conic import Statement
from ..conic_peers import by_piqp, contest_of, general, narrow
from ..contest import Contest, Entrant, Makers
from ..sources import Array, Site


def bell(width: float, reach: int) -> Array:
    return np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)


def ricker(width: float, reach: int) -> Array:
    return (1 - (np.arange(-reach, reach + 1) / width) ** 2) * bell(width, reach)


def convolution(n: int, kernel: Array) -> Array:
    reach = len(kernel) // 2
    return sp.diags(list(kernel), list(range(-reach, reach + 1)), shape=(n, n))


def projections(side: int, angles: int) -> Array:
    """Parallel-beam tomography. At each angle a pixel is shared by the two nearest detectors."""
    u, v = (np.indices((side, side)).reshape(2, -1) - (side - 1) / 2)[:, None]
    turn = np.linspace(0, np.pi, angles, endpoint=False)[:, None]
    cell, part = np.divmod(u * np.cos(turn) + v * np.sin(turn) + side, 1)
    rows = (cell + 2 * side * np.arange(angles)[:, None]).astype(int).ravel()
    places = np.r_[rows, rows + 1], np.tile(np.arange(side**2), 2 * angles)
    X = sp.csr_matrix((np.r_[1 - part.ravel(), part.ravel()], places))
    return X[X.getnnz(1) > 0]


def lasso(X: Array, y: Array, l1_rel: float) -> Contest:
    s = Statement(narrow(X), y, l1=l1_rel * np.abs(X.T @ y).max() / len(y), intercept=False)
    case, data = Case("", "", "", s.loss, s.l1, 0, False, ()), Data(s.X, y, s.loss)
    # PIQP gets the Gram matrix, which is on its clock, and the epigraph of each |w|.
    ways: dict[str, Entrant] = {
        "piqp": {"sparse": partial(general, s, partial(by_piqp, dense=False), split=False)}
    }
    for way in (peers.skglm, peers.celer, peers.sklearn):
        ways[way.__name__] = partial(way, case, data)
    return contest_of(s, ways)


def spikes(X: Array, share: float, l1_rel: float) -> Contest:
    """Noisy measurements of a signal of which this share is not zero."""
    rng, (m, n) = np.random.default_rng(0), X.shape
    signal = rng.normal(size=n) * (rng.random(n) < share)
    return lasso(X, X @ signal + 0.01 * rng.normal(size=m), l1_rel)


def seismic(site: Site, l1_rel: float) -> Contest:
    return spikes(convolution(site.size(20_000), ricker(8, 40)), 0.02, l1_rel)


def stars(site: Site, l1_rel: float) -> Contest:
    blur = convolution(site.side(128), bell(1.5, 4))
    return spikes(sp.kron(blur, blur), 0.01, l1_rel)


def splines(site: Site) -> Contest:
    """Rows of a photograph, end to end, in cubic B-splines at each of ten resolutions."""
    y = site.numbers("camera.csv")[::4].ravel() / 255
    at = np.arange(len(y)) / len(y)
    bases = [BSpline.design_matrix(at, np.arange(-3, 2**k + 4) / 2**k, 3) for k in range(5, 15)]
    return lasso(normalize(sp.csc_matrix(sp.hstack(bases)), axis=0), y - y.mean(), 1e-3)


CASES: Makers = {
    "seismic": partial(seismic, l1_rel=1e-3),
    "seismic-weak": partial(seismic, l1_rel=1e-4),
    "blur-weak": lambda site: spikes(convolution(site.size(40_000), bell(3, 12)), 0.02, 1e-4),
    "stars": partial(stars, l1_rel=1e-3),
    "stars-weak": partial(stars, l1_rel=1e-4),
    "tomography": lambda site: spikes(projections(site.side(96), 20), 0.05, 1e-3),
    "camera-splines": splines,
}
