import fcntl
import math
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import reference

import asep
from asep.cli import run
from asep.sweeps import pools
from asep.sweeps.apart import Child
from asep.sweeps.job import Job

SMALL = "sweep -n 2,3 --alpha 0.1:0.9:5 --beta 1/3 -p 3/4 --jobs 1 -o s.csv"
LARGE = "sweep -n 50 --alpha 0.02:1:50 --beta 0.02:1:50 -p 3/4"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def saved_rows(name):
    return Path(name).read_text().count("\n") - 1 if Path(name).exists() else 0


@pytest.fixture
def start():
    """Starts a Python module as a process, which is killed when the test ends."""
    with ExitStack() as stack:

        def start(line):
            process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *line.split()]))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def computed(monkeypatch):
    """The points that are computed in this process."""
    points, compute = [], Job.compute
    monkeypatch.setattr(
        Job, "compute", lambda job, point, room: points.append(point.number) or compute(job, point, room)
    )
    return points


def test_pandas_reads_the_file_as_it_is(command):
    command(f"{SMALL} --update parallel,forward --exact --density")
    table = pd.read_csv("s.csv")
    assert list(table.columns[:6]) == ["n", "alpha", "beta", "p", "update", "current"]
    assert list(table.alpha.unique()) == [0.1, 0.3, 0.5, 0.7, 0.9]
    assert len(table) == 20
    for row in table.itertuples():
        model = asep.Model(row.n, row.alpha, row.beta_exact, row.p, row.update)
        expected = reference.stationary(model)
        assert Fraction(row.current_exact) == reference.current(model, expected)
        assert row.current == pytest.approx(reference.current(model, expected), rel=1e-13)
        assert Fraction(row.mean_density_exact) == sum(reference.density(model, expected)) / row.n


def test_extended_models_and_quantities():
    rows = asep.sweep(
        rates=[1, 2, 3], alpha=1, bonds={1: [0.5, 4]}, back=0.25, update="random-sequential",
        fluctuations=True, gap=True, digits=20, jobs=1,
    )  # fmt: skip
    model = asep.Model(3, 1, 3, [4, 2], "random-sequential", back=0.25)
    assert [(row["n"], row["beta"], row["bond_1"]) for row in rows] == [(3, 3, 0.5), (3, 3, 4)]
    assert rows[1]["current"] == asep.solve(model, digits=20).current
    assert rows[1]["current_variance"] == asep.current_variance(model, digits=20)
    assert rows[1]["gap"] == pytest.approx(asep.gap(model).gap)
    (ring,) = asep.sweep(7, p=0.75, ring=True, particles=[3], exact=True, jobs=1)
    assert ring["current"] == Fraction(219, 812)


def test_a_failed_point_is_recorded_and_tried_again(command, computed):
    line = "sweep -n 3,99 --alpha 0,0.5,2 --beta 0 --method transfer --jobs 1 -o s.csv"
    command(line)
    table, first = pd.read_csv("s.csv"), Path("s.csv").read_bytes()
    assert list(table.current.notna()) == [False, True, False, False, False, False]
    assert "unique" in table.failure[0]
    assert "probabilities" in table.failure[2]
    assert "memory" in table.failure[4]
    computed.clear()
    command(line)
    assert computed == [0, 2, 3, 4, 5]
    assert Path("s.csv").read_bytes() == first


def test_a_file_cut_anywhere_resumes_to_the_same_file(command, computed):
    command(SMALL)
    whole = Path("s.csv").read_bytes()
    for length in [*range(0, len(whole), 53), len(whole) - 2]:
        Path("s.csv").write_bytes(whole[:length])
        computed.clear()
        command(SMALL)
        assert Path("s.csv").read_bytes() == whole
        assert computed == list(range(max(0, whole[: length + 1].count(b"\n") - 1), 10))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("floats", "-n 2,3 --alpha 0.1:0.5:2 --beta 1/3 --bond 1=0.25 --density"),
        ("exact", "-n 2,3 --alpha 0.1:0.5:2 --beta 1/3 --update parallel,forward --exact"),
        ("rates", "--rates r.txt --alpha 0.5,1 --back 0.25 --update random-sequential"),
        ("backward", "-n 3,4 --alpha 0.5 --beta 0.4 --back 1/3 --gamma 0.1 --update random-sequential"),
        ("digits", "-n 4 --ring --particles 1,2 --digits 20 --fluctuations --gap"),
    ],
)
def test_version_1_still_resumes(command, computed, kind, options):
    *kept, _ = (Path(__file__).parent / f"version1/sweep-{kind}.csv").read_text().splitlines(keepends=True)
    Path("s.csv").write_text("".join(kept))
    Path("r.txt").write_text("1\n2\n1/3\n")
    command(f"sweep {options} {'-p 3/4' * (kind != 'rates')} --jobs 1 -o s.csv")
    assert computed == [len(kept) - 1]
    assert Path("s.csv").read_text().splitlines(keepends=True)[:-1] == kept


@pytest.mark.parametrize("change", ["--beta 2/3", "--exact", "--method transfer", "-n 2,3,4", "--bond 1=1"])
def test_a_different_sweep_is_not_overwritten(command, refusal, change):
    command(SMALL)
    before = Path("s.csv").read_bytes()
    assert "different sweep" in refusal(f"{SMALL} {change}")
    assert Path("s.csv").read_bytes() == before
    command(f"{SMALL} {change} --overwrite")
    assert Path("s.csv").read_bytes() != before


def test_a_foreign_or_damaged_file_is_left_alone(command, refusal):
    Path("s.csv").write_text("my notes")
    assert "--overwrite" in refusal(SMALL)
    assert Path("s.csv").read_text() == "my notes"
    command(f"{SMALL} --overwrite")
    Path("s.csv").write_text(Path("s.csv").read_text().replace(",parallel", "", 1))
    assert "line 2" in refusal(SMALL)


def test_no_open_file_is_replaced(command, monkeypatch):
    replace, replaced = os.replace, []

    def as_on_windows(source, target):
        assert os.fspath(target) not in [file.path for file in psutil.Process().open_files()]
        replaced.append(replace(source, target))

    monkeypatch.setattr(os, "replace", as_on_windows)
    command(SMALL)
    command(SMALL)
    assert len(replaced) == 2


def test_a_dash_is_standard_output(command):
    command(SMALL)
    assert command(SMALL.replace("s.csv", "-")) == Path("s.csv").read_text()


def test_a_sweep_says_which_values_it_took(capsys):
    line = "sweep -n 8:18:2 --alpha 0,3 --beta 0.1:0.9:9 --update random_sequential --jobs 1 -o s.csv"
    assert run(line.split()) == 0
    said = "n = 8, 18 (2 values); alpha = 0, 3 (2 values); beta = 0.1, 0.2, ..., 0.9 (9 values)"
    assert f"36 points: {said}\n" in capsys.readouterr().err


def test_a_second_run_on_one_file_is_refused(refusal):
    with open("s.csv", "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert "another sweep" in refusal(SMALL)


def test_large_points_run_with_fewer_workers(monkeypatch):
    job = SimpleNamespace(memory_need=[1e6, 3e9, 6e9, 1e6, 1e30].__getitem__)
    groups = {}
    monkeypatch.setattr(pools, "available_memory", lambda: 8e9)

    def run(pool, batches, workers, room=math.inf):
        taken = [number for (number,) in batches if job.memory_need(number) <= room]
        groups[workers] = taken
        return ([[str(number), "mark"]] for number in taken)

    monkeypatch.setattr(pools.LocalPool, "_run", run)
    list(pools.LocalPool(job, SimpleNamespace(point=int), 4).run_points(range(5)))
    assert groups == {4: [0, 3], 2: [1], 1: [2, 4]}


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ({}, ["2", "2", "2"]),
        ({"NUMBA_NUM_THREADS": "1"}, ["1", "2", "2"]),
        ({"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "9"}, ["2", "1", "1"]),
    ],
)
def test_workers_take_no_more_threads_than_the_user_allows(monkeypatch, setting, expected):
    names = ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
    for name in (*names, *pools.BLAS_VARIABLES):
        monkeypatch.delenv(name, raising=False)
    for name, value in setting.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(pools.joblib, "cpu_count", lambda: 2)
    monkeypatch.setattr("transfer.kernels.runtime.thread_count", lambda: 2)
    job = SimpleNamespace(compute_batch=lambda *_: [os.environ[name] for name in names], memory_need=int)
    assert list(pools.LocalPool(job, SimpleNamespace(point=int), 2).run_points([0])) == [expected]


def test_a_child_that_dies_is_replaced():
    child = Child()
    first = child.call(1, os.getpid)
    assert os.getpid() != first == child.call(1, os.getpid)
    assert child.call(1, os._exit, 1) is None
    assert child.call(1, os.getenv, "NUMBA_NUM_THREADS") == "1"
    child.close()


def test_a_killed_sweep_resumes_and_leaves_no_workers(command, start):
    process = start(f"asep {LARGE} -o s.csv")
    wait_for(lambda: saved_rows("s.csv") > 0 or process.poll() is not None)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    assert 0 < saved_rows("s.csv") < 2500
    wait_for(lambda: not any(w.is_running() and w.status() != psutil.STATUS_ZOMBIE for w in workers))
    command(f"{LARGE} -o s.csv --jobs 1")
    command(f"{LARGE} -o whole.csv --jobs 1")
    assert Path("s.csv").read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.skipif(pools.joblib.cpu_count() < 2, reason="one core runs no workers")
def test_the_points_of_a_killed_worker_are_done_again(start):
    process = start(f"asep {LARGE} -o s.csv")
    wait_for(lambda: saved_rows("s.csv") > 0 or process.poll() is not None)
    next(c for c in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(c.cmdline())).kill()
    assert process.wait(120) == 0
    table = pd.read_csv("s.csv")
    assert list(table.point) == list(range(2500))
    assert table.current.notna().all()


def test_a_cluster_survives_the_loss_of_a_worker(command, start):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False}
    )
    with cluster:
        options = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
        line = f"dask worker {cluster.scheduler_address} {options} --local-directory {os.getcwd()}"
        workers = [start(line), start(line)]
        wait_for(lambda: len(cluster.scheduler.workers) == 2)
        process = start(f"asep {LARGE} -o s.csv --scheduler {cluster.scheduler_address}")
        wait_for(lambda: saved_rows("s.csv") > 0 or process.poll() is not None)
        workers[0].kill()
        assert saved_rows("s.csv") < 2500
        assert process.wait(120) == 0
        assert psutil.Process(workers[1].pid).children(), "a worker that computes itself misses heartbeats"
        (row,) = asep.sweep(3, 0.5, 0.5, method="transfer", exact=True, scheduler=cluster.scheduler_address)
        workers[1].kill()
    assert row["current"] == asep.solve(asep.Model(3, 0.5, 0.5), exact=True).current
    command(f"{LARGE} -o local.csv --jobs 1")
    assert Path("s.csv").read_bytes() == Path("local.csv").read_bytes()
