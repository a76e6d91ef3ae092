"""Problems and counts as dimod, PyQUBO, SciPy and h5py write them, and as pyqplib reads them."""

import itertools
import json
import subprocess

import dimod
import h5py
import numpy as np
import pyqplib
import pyqubo
import pytest
import scipy.io
import scipy.sparse

SIZE = 5
ASSIGNMENTS = np.array(list(itertools.product([0, 1], repeat=SIZE)))


@pytest.fixture
def objective(command, tmp_path):
    """The objective that ionweave finds in a file, for each assignment of the sorted labels."""

    def read(path, *options):
        out = tmp_path / "schedule.json"
        command("compile", path, *options, "--method", "edges", "--block", "-o", out)
        schedule = json.loads(out.read_text())
        problem, ions = schedule["problem"], schedule["ions"]
        spins = 1 - 2 * ASSIGNMENTS[:, [sorted(ions).index(label) for label in ions]]
        energy = sum(weight * spins[:, u] * spins[:, v] for u, v, weight in problem["edges"])
        energy = energy + spins @ problem.get("fields", np.zeros(SIZE)) + problem.get("offset", 0)
        return -energy if problem.get("maximized") else energy

    return read


def matrix(seed):
    return np.triu(np.random.default_rng(seed).normal(size=(SIZE, SIZE)))


@pytest.mark.parametrize("seed", range(2))
def test_dimods_files_and_printed_models(objective, tmp_path, seed):
    model = dimod.BQM(matrix(seed), "BINARY", offset=1.25)
    model.relabel_variables({k: f"x{k}" for k in range(SIZE)})
    expected = model.energies((ASSIGNMENTS, sorted(model.variables)))
    path = tmp_path / "model.txt"
    lp = dimod.lp.dumps(dimod.CQM.from_bqm(model))
    for text in (lp, str(model), str(model.to_qubo())):
        path.write_text(text)
        assert objective(path) == pytest.approx(expected)
    # dimod's spin +1 is the bit 1, and ionweave's is the bit 0.
    for text in (str(model.spin), str(model.to_ising())):
        path.write_text(text)
        assert objective(path)[::-1] == pytest.approx(expected)


def test_pyqubos_printed_model(objective, tmp_path):
    x, q, path = pyqubo.Array.create("x", SIZE, "BINARY"), matrix(3), tmp_path / "model.txt"
    terms = (float(q[u, v]) * x[u] * x[v] for u, v in np.argwhere(q).tolist())
    path.write_text(str((sum(terms) + 2).compile().to_qubo()))
    assert objective(path) == pytest.approx(((ASSIGNMENTS @ q) * ASSIGNMENTS).sum(1) + 2)


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_qplib_against_pyqplib(objective, tmp_path, sense):
    q, path = matrix(4), tmp_path / "problem.qplib"
    terms = [f"{v + 1} {u + 1} {q[u, v]}" for u, v in np.argwhere(q)]
    lines = ["X", "QBN", sense, SIZE, len(terms), *terms, 0.5, 1, "2 -3.0", 7.0, 1e30, *[0] * 6]
    path.write_text("".join(f"{line}\n" for line in lines))
    peer = pyqplib.read_problem(str(path))
    assert objective(path) == pytest.approx([peer.obj.eval(it) for it in ASSIGNMENTS * 1.0])


def test_matrices_of_scipy_and_h5py(objective, tmp_path):
    q = matrix(5)
    expected = ((ASSIGNMENTS @ q) * ASSIGNMENTS).sum(1)
    for form in (scipy.sparse.csr_array, scipy.sparse.csc_matrix, scipy.sparse.coo_array):
        scipy.sparse.save_npz(tmp_path / "q.npz", form(q))
        assert objective(tmp_path / "q.npz", "--problem", "qubo") == pytest.approx(expected)
    for form, packed in itertools.product((np.array, scipy.sparse.csc_matrix), (False, True)):
        scipy.io.savemat(tmp_path / "q.mat", {"Q": form(q), "offset": 2}, do_compression=packed)
        assert objective(tmp_path / "q.mat") == pytest.approx(expected + 2)
    # MATLAB counts from 1, and its files of version 7.3 are HDF5 with the axes reversed.
    u, v = np.nonzero(np.triu(q, 1))
    lists = {"i": u + 1.0, "j": v + 1.0, "J": q[u, v], "h": np.diag(q)}
    scipy.io.savemat(tmp_path / "lists.mat", lists)
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file["edges"], file["h"] = np.array([u + 1, v + 1, q[u, v]]), np.diag(q)[None]
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    spins = 1 - 2 * ASSIGNMENTS
    ising = ((spins @ np.triu(q, 1)) * spins).sum(1) + spins @ np.diag(q)
    assert objective(tmp_path / "lists.mat") == pytest.approx(ising)
    assert objective(tmp_path / "new.mat", "--problem", "ising") == pytest.approx(ising)


@pytest.mark.parametrize("version", ["earliest", "latest"])
def test_photons_in_hdf5(command, binary, signed_graph, tmp_path, version):
    schedule, path = tmp_path / "schedule.json", tmp_path / "run.h5"
    command("compile", signed_graph, "--method", "edges", "-o", schedule)
    photons = np.random.default_rng(6).poisson(4, size=(3, 40, SIZE))
    (tmp_path / "bits.json").write_text(json.dumps((photons[1] > 3).astype(int).tolist()))
    expected = command("score", schedule, tmp_path / "bits.json")["residuals"]
    layouts = [
        ({"counts": photons.astype(">i2"), "gamma": [0.1, 0.2, 0.3]}, ["--where", "gamma=0.2"]),
        ({"counts": photons[1].T.astype("f4"), "image": np.zeros((7, 9))}, []),
        ({f"pmt_{ion}": photons[1, :, ion].astype("u1") for ion in range(SIZE)}, []),
    ]
    for datasets, options in layouts:
        with h5py.File(path, "w", libver=version) as file:
            file["expid"], file["archive/counts"] = "{}", photons[0]
            for name, data in datasets.items():
                file.create_dataset(f"datasets/{name}", data=data, compression="gzip")
        found = command("score", schedule, path, "--threshold", 3, *options)
        assert found["residuals"] == expected
    with h5py.File(path, "w", libver=version) as file:
        file.create_dataset("counts", (10**9, SIZE), "i4", chunks=(1000, SIZE), compression="gzip")
    done = subprocess.run([binary, "score", schedule, path], capture_output=True, text=True)
    assert "over the limit of 1 GiB" in done.stderr
