"""Trajectory batches and sweeps on executors give what one process gives."""

import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import ionweave
import networkx as nx
import pytest
from distributed import Client, Event, LocalCluster, get_worker

GRID = {"samples": [None, 2.0], "decompose_epsilon": [0.1, 1], "dephasing": 0.01, "seeds": [1, 2]}
SAMPLING = {"trajectories": 301, "shots": 100, "probabilities": True, "seed": 5}

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture(scope="module")
def schedule():
    return ionweave.compile(nx.wheel_graph(7), "penning-be9", "nested", gamma=0.3, beta=-0.35)


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")
    for seed in range(2):
        edges = nx.gnm_random_graph(12, 40, seed=seed).edges
        lines = [f"n{u} n{v} {1 + (u * v) % 7}\n" for u, v in edges]
        (folder / f"g{seed}.txt").write_text("".join(lines))
    return folder


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", scheduler_port=0, **options) as it, Client(it) as client:
        yield client


def check(executor, schedule, graphs):
    alone = schedule.simulate("trajectory", **SAMPLING)
    assert alone.std_error > 0
    assert schedule.simulate(executor=executor(), batches=7, **SAMPLING) == alone
    rows = ionweave.sweep(graphs, **GRID)
    assert len(rows) == 16
    assert ionweave.sweep(graphs, executor=executor(), **GRID) == rows


def test_threads(schedule, graphs):
    with ThreadPoolExecutor(2) as threads:
        check(lambda: threads, schedule, graphs)


def test_processes_forked_after_a_parallel_call(schedule, graphs):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as processes:
        check(lambda: processes, schedule, graphs)


def test_dask(client, schedule, graphs):
    check(client.get_executor, schedule, graphs)
    spread = schedule.simulate("wigner", trajectories=300, executor=client.get_executor())
    assert spread == schedule.simulate("wigner", trajectories=300)


class Losing:
    """An executor on which the worker that takes the third task dies in it, once."""

    def __init__(self, client):
        self.executor, self.submitted = client.get_executor(), 0
        self.killed = Event(client=client)

    def submit(self, task, *arguments):
        def die_once(name):
            if not (killed := Event(name, client=get_worker().client)).is_set():
                killed.set()
                os.kill(os.getpid(), signal.SIGKILL)
            return task(*arguments)

        self.submitted += 1
        if self.submitted == 3:
            return self.executor.submit(die_once, self.killed.name)
        return self.executor.submit(task, *arguments)


def test_dask_when_a_worker_is_killed(client, schedule, graphs):
    executors = []

    def losing():
        executors.append(Losing(client))
        return executors[-1]

    check(losing, schedule, graphs)
    assert [executor.killed.is_set() for executor in executors] == [True, True]


@pytest.mark.parametrize("shared_out", [False, True])
def test_one_bad_graph_is_reported_and_the_sweep_goes_on(graphs, tmp_path, shared_out):
    (tmp_path / "bad.txt").write_text("a b 1\nb c 2\nc d heavy\n")
    with ThreadPoolExecutor(1) as threads:
        executor = threads if shared_out else None
        with pytest.warns(ionweave.IonweaveWarning, match="bad.txt:3") as warned:
            rows = ionweave.sweep([tmp_path, graphs], seeds=[1, 2], executor=executor)
        assert (len(rows), len(warned)) == (4, 1)
        with pytest.raises(ionweave.InputError, match="every run failed"):
            ionweave.sweep(tmp_path, executor=executor)
