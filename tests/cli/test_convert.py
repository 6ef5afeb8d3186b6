import numpy as np
import pytest
import scipy.sparse as sp
from programs import DIABETES, HEART, generate, grnm, load, report, start

FIT = ["--l1-rel", 0.05]


def save(file, X, write=np.savez, **changes):
    arrays = {"format": X.format.encode(), "shape": X.shape, "data": X.data}
    arrays |= {"indices": X.indices, "indptr": X.indptr} | changes
    write(file, **{name: array for name, array in arrays.items() if array is not None})
    return file


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize("full", [False, True])
def test_scipy_and_every_command_read_a_converted_file(layout, full, tmp_path):
    text = HEART if full else generate("tall", tmp_path / "data", 200, 30, "--per-row", 5)
    npz, model, (X, y) = tmp_path / "data.npz", tmp_path / "model.json", load(text)
    assert report("convert", text, npz, "--layout", layout)["layout"] == layout
    assert sp.load_npz(npz).format == layout
    assert np.array_equal(sp.load_npz(npz).toarray(), X)
    assert np.array_equal(np.load(npz)["y"], y)

    grnm("fit", text, "--l2", 0.01, "-o", model)
    for command, key in [
        (["info"], "entries"),
        (["info"], "value_range"),
        (["fit", *FIT], "objective"),
        (["path", "--count", 3], "objective"),
        (["cv", "--count", 3], "mean"),
        (["bench", "--solver", "newton"], "l1"),
        (["predict", model], "auc"),
        (["table", model], "level"),
    ]:
        assert report(*command, npz)[key] == pytest.approx(report(*command, text)[key], rel=1e-4)


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_array])
@pytest.mark.parametrize("dtype", [float, np.float32, np.int8, bool])
def test_files_that_numpy_wrote(write, kind, dtype, tmp_path):
    X, y = load(HEART)
    X = kind(np.round(3 * X).astype(dtype))
    rows = (
        f"{b} " + " ".join(f"{j}:{float(v)}" for j, v in enumerate(a, 1))
        for a, b in zip(X.toarray(), y, strict=True)
    )
    expected = report("fit", "-", *FIT, input="\n".join(rows))["objective"]
    file = save(tmp_path / "data.npz", X, write, y=y.astype(int), indices=X.indices.astype(int))
    assert report("fit", file, *FIT)["objective"] == pytest.approx(expected, rel=1e-8)


def test_unsorted_and_repeated_indices_mean_what_they_do_in_scipy(tmp_path):
    X = sp.csr_array(([1.0, 2, 3, 4], [1, 0, 1, 0], [0, 3, 4]), shape=(2, 2))
    grnm("convert", save(tmp_path / "odd.npz", X, y=[1, 2]), tmp_path / "tidy.npz")
    assert sp.load_npz(tmp_path / "tidy.npz").toarray().tolist() == [[2, 4], [4, 0]]


def test_a_pipe(tmp_path):
    grnm("convert", DIABETES, tmp_path / "data.npz")
    with start("cat", tmp_path / "data.npz") as cat:
        assert report("info", "-", stdin=cat.stdout)["rows"] == 442


@pytest.mark.parametrize(
    "change",
    [
        {"y": None},
        {"y": [1, 2, 3]},
        {"y": ["a", "b"]},
        {"y": np.ones((2, 2))},
        {"data": [1, np.nan]},
        {"data": np.float32([1, np.inf])},
        {"data": [1j, 1]},
        {"data": np.array([1, 1], ">f8")},
        {"indices": [0, 2]},
        {"indices": [-1, 0]},
        {"indices": [0, 2**32]},
        {"indices": [0.5, 1]},
        {"indptr": [0, 2, 1]},
        {"indptr": [0, 1, 3]},
        {"shape": [2, -2]},
        {"format": b"coo"},
        {"weights": [1, -1]},
        {"features": [3, 3]},
    ],
    ids=str,
)
def test_a_bad_array_is_refused_by_name(change, tmp_path):
    file = save(tmp_path / "bad.npz", sp.csr_array(np.eye(2)), **{"y": [1, 2]} | change)
    assert f'bad.npz: "{next(iter(change))}" in the' in grnm("info", file, exit=1).stderr
