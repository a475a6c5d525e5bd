import subprocess
import sys

import pytest

from transfer.core import limits
from transfer.core.arithmetic import Arithmetic
from transfer.core.errors import TooLargeError
from transfer.core.model import Model
from transfer.dynamics.matrix import matrix
from transfer.kernels.operator import operator
from transfer.quantities.fluctuations import current_variance
from transfer.quantities.series import series
from transfer.solve import solve
from transfer.spectra.spectrum import gap


@pytest.mark.parametrize("job", [solve, matrix, operator, gap, current_variance, lambda m: series(m, "p", 2)])
@pytest.mark.parametrize(
    "model",
    [Model(60, 0.3, 0.4), Model(10**12, 0.3, 0.4), Model(10**12, ring=True, particles=10**11)],
    ids=repr,
)
def test_oversized_problems_are_refused_with_what_fits(job, model):
    with pytest.raises(TooLargeError, match=r"needs .* of memory .* the largest N that fits is \d"):
        job(model)


def test_the_largest_n_is_the_largest(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2.0**30)
    limits.require_size(lambda n: 2.0**n, 30, "it", "shrink it")
    with pytest.raises(TooLargeError, match="fits is 30; shrink it"):
        limits.require_size(lambda n: 2.0**n, 31, "it", "shrink it")


def test_exact_solves_without_uniformity_are_refused_earlier():
    with pytest.raises(TooLargeError, match="use digits"):
        solve(Model(22, 0.3, 0.4, 0.75, bonds={11: 0.1}), Arithmetic(exact=True))


@pytest.mark.parametrize(
    ("line", "folder", "files", "prefix"),
    [
        ("0::/job/task", "job", {"max": 9000, "high": "max", "current": 5000}, ""),
        ("0::/job/task", "job", {"max": "max", "high": 9000, "current": 5000}, ""),
        ("0::/job/task", "job/task", {"max": 20000, "high": 9000, "current": 5000}, ""),
        ("4:memory:/job/task", "memory/job", {"limit_in_bytes": 9000, "usage_in_bytes": 5000}, "total_"),
    ],
)
def test_a_container_cap_counts_and_cached_files_do_not(tmp_path, monkeypatch, line, folder, files, prefix):
    (group := tmp_path / folder).mkdir(parents=True)
    (tmp_path / "own").write_text(f"{line}\n")
    for name, content in files.items():
        (group / f"memory.{name}").write_text(f"{content}\n")
    (group / "memory.stat").write_text(f"anon 3000\n{prefix}inactive_file 500\n{prefix}active_file 1500\n")
    monkeypatch.setattr(limits, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    assert limits.available_memory() == 6000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_ulimit_counts():
    program = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)\n"
        "from transfer.core.limits import available_memory; print(available_memory())"
    )
    assert float(subprocess.check_output([sys.executable, "-c", program])) < 3e9
