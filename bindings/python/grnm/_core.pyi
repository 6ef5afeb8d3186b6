from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Fields: TypeAlias = dict[str, Any]
_Path: TypeAlias = str | PathLike[str]
_Callback: TypeAlias = Callable[[_Fields], bool] | None
_Bar: TypeAlias = Callable[[int, int], None] | None

version: str

class Data:
    def attach(
        self,
        y: _Floats | None,
        weights: _Floats | None,
        offsets: _Floats | None,
        features: _Integers | None,
    ) -> None: ...
    def columns(self) -> tuple[int, _Integers]: ...
    def attach_survival(
        self, events: _Floats | None, strata: _Floats | None, start: _Floats | None = None
    ) -> None: ...
    def attach_exposure(self, exposure: _Floats | None) -> None: ...

class Fit:
    status: str
    intercepts: list[float]
    class_names: list[str]
    stratum_names: list[str]
    def __init__(self, model: _Fields, summary: _Fields | None) -> None: ...
    def model(self) -> _Fields: ...
    def summary(self) -> _Fields: ...
    def scatter(self, out: _Floats, features: _Integers | None) -> None: ...
    def response(self, data: Data, /) -> _Floats: ...
    def probabilities(self, data: Data, /) -> _Floats: ...
    def scores(self, data: Data, /) -> _Floats: ...
    def survival(self, data: Data, times: _Floats, /) -> _Floats: ...
    def metrics(self, data: Data, /) -> dict[str, float]: ...
    def save(
        self,
        file: _Path,
        liblinear: bool,
        columns: Sequence[tuple[str, Sequence[str]]],
        classes: Sequence[str],
        strata: Sequence[str],
        /,
    ) -> None: ...
    def check(self, data: Data, use: str, /) -> list[str]: ...
    def infer(self, data: Data, options: _Fields, /) -> _Fields: ...
    def columns(self) -> list[tuple[str, list[str]]]: ...

class CrossValidation:
    l1: list[float]
    mean: list[float]
    se: list[float]
    fold_losses: list[list[float]]
    best_l1: float
    l1_1se: float
    over: str
    grid: list[float]
    best: float
    one_se: float
    status: str
    fit: Fit
    warning: str
    note: str
    def predictions(self) -> _Floats: ...

class Minimum:
    def x(self) -> _Floats: ...
    def summary(self) -> _Fields: ...

class OwnLoss:
    def __init__(
        self,
        evaluate: Callable[[_Floats, _Floats], Sequence[_Floats]],
        conjugate: Callable[[_Floats, _Floats], Sequence[_Floats]] | None,
    ) -> None: ...

class SparseRows:
    def __init__(
        self, columns: int, values: _Floats, indices: NDArray[np.int32], offsets: _Integers, /
    ) -> None: ...
    @staticmethod
    def chain(n: int, order: int, /) -> SparseRows: ...
    @staticmethod
    def graph(n: int, ends: NDArray[np.int32], /) -> SparseRows: ...
    def arrays(self) -> tuple[_Floats, NDArray[np.int32], _Integers]: ...

def dense(by_rows: bool, rows: int, columns: int, values: NDArray[Any], /) -> Data: ...
def sparse(
    by_rows: bool,
    rows: int,
    columns: int,
    values: NDArray[Any],
    indices: NDArray[Any],
    offsets: NDArray[Any],
    /,
) -> Data: ...
def read_libsvm(files: Sequence[_Path], threads: int, by_rows: bool, /) -> _Fields: ...
def load_model(file: _Path, /) -> Fit: ...
def fit(
    data: Data, options: _Fields, warm_start: Fit | None, callback: _Callback, bar: _Bar
) -> Fit: ...
def largest_l1(
    data: Data, options: _Fields, warm_start: Fit | None, callback: _Callback, bar: _Bar
) -> float: ...
def path(
    data: Data, options: _Fields, warm_start: Fit | None, callback: _Callback, bar: _Bar
) -> list[Fit]: ...
def cross_validate(
    data: Data, options: _Fields, warm_start: Fit | None, callback: _Callback, bar: _Bar
) -> CrossValidation: ...
def minimize(
    evaluate: Callable[[_Floats], tuple[float, _Floats | None]],
    hessian: Callable[..., _Floats] | None,
    products: bool,
    pattern: Sequence[NDArray[np.int32]],
    x0: _Floats,
    options: _Fields,
    callback: _Callback,
    /,
) -> Minimum: ...
