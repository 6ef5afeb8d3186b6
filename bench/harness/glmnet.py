"""R's glmnet, made to minimise our objective."""

import numpy as np
import scipy.sparse as sp

from .cases import Case, Data
from .r import in_r
from .sources import Array
from .timing import Answer, Run

FAMILIES = {"squared": "gaussian", "logistic": "binomial"}  # The others have our names.

LOAD = "suppressMessages(library(glmnet)); f <- glmnet(matrix(rnorm(20), 10), rnorm(10))"
WHOLE_PATH = "glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15, mxit = 1000)"

# With several outputs, f$beta is a list of their matrices.
RESULT = """{
  B <- if (is.list(f$beta)) do.call(rbind, f$beta) else f$beta
  c(dim(B), length(f$a0), length(B@x), f$a0, B@p, B@i, B@x)
}"""


def path(X: Array, y: Array, family: str, alpha: float, grid: Array, intercept: bool) -> Run:
    """Its answer has a row for each point that glmnet reached."""

    def answer(numbers: Array) -> tuple[Array, Array]:
        size, points, intercepts, entries = numbers[:4].astype(int)
        b, p, i, x = np.split(numbers[4:], np.cumsum([intercepts, points + 1, entries]))
        weights = sp.csr_matrix((x, i.astype(int), p.astype(int)), shape=(points, size))
        return weights, b.reshape(points, -1) if intercepts else np.zeros((points, 1))

    ties = ", cox.ties = 'breslow'" * (family == "cox")
    fit = f"""glmnet(X, y, '{family}', alpha = {alpha}, lambda = grid, standardize = FALSE,
        intercept = {str(intercept).upper()}, thresh = 1e-4 * tol, maxit = 1e8{ties})"""
    names = "colnames(y) <- c('time', 'status')" * (family == "cox")
    return in_r("\n".join([LOAD, WHOLE_PATH, names]), fit, RESULT, answer, X=X, y=y, grid=grid)


def prepare(case: Case, data: Data, factors: Array) -> Run:
    """Fits the case's penalty times each of `factors`, and answers with the case's own fits."""
    X, y, kept = data.columns, data.y, len(case.l1s)
    if not data.sparse:
        X = X.copy(order="F")
        X[0] *= 1 + 1e-13  # Or glmnet would drop a constant column.
    # glmnet scales a Gaussian target internally, which changes the meaning of its penalty.
    scale = 1.0 if case.loss != "squared" else np.mean((y - case.intercept * y.mean()) ** 2) ** 0.5
    total = case.l1 / scale + case.l2
    y = y / scale if data.events is None else np.c_[y + 1, data.events]  # It refuses a time of 0.
    family, alpha = FAMILIES.get(case.loss, case.loss), case.l1 / scale / total
    whole = path(X, y, family, alpha, total * factors, case.intercept)

    def run(tol: float) -> Answer:
        seconds, weights, intercepts = whole(tol)
        last = slice(len(factors) - kept, None)  # It is too short if glmnet ended the path early.
        return Answer(seconds, scale * weights[last], scale * intercepts[last])

    return run
