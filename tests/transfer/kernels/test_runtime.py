import errno
import os
import subprocess
import sys
import threading

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from transfer.kernels.runtime import kernel, spread, thread_count, using_threads


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_loaded_from_disk(argument=21):
    compiled = kernel(double)
    assert compiled(argument) == 2 * argument
    return bool(compiled.stats.cache_hits)


def flipped(data):
    at = data.find(b"ELF") + 80 if b"ELF" in data else len(data) // 2
    return data[:at] + bytes(255 - byte for byte in data[at : at + 8]) + data[at + 8 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[: len(data) // 2], flipped])
def test_a_damaged_cache_is_replaced(cache, ending, damage):
    assert not is_loaded_from_disk()
    (path,) = cache.rglob(f"*.{ending}")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded_from_disk()
    assert is_loaded_from_disk()


def test_code_for_other_types_is_not_run(cache):
    assert not is_loaded_from_disk(21)
    assert not is_loaded_from_disk(0.25)
    for_integers, for_floats = sorted(cache.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_loaded_from_disk(0.25)


def test_a_full_disk_costs_only_the_cache(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert not is_loaded_from_disk()
    assert not is_loaded_from_disk()


def test_using_threads_only_lowers_the_count():
    before, seen = thread_count(), set()
    with using_threads(1), using_threads(2):
        spread(lambda first, last: seen.add((first, last, threading.get_ident())), 8, 2**30)
    assert seen == {(0, 8, threading.get_ident())}
    with using_threads(before + 5):
        assert thread_count() == before


def test_numbas_threads_are_left_to_the_user():
    program = """
import multiprocessing, numba
from transfer.kernels.runtime import spread, thread_count
shares = []
spread(lambda *share: shares.append(share), 6, 2**30)
print(sorted(shares), multiprocessing.get_start_method(allow_none=True))
try:
    print(numba.threading_layer())
except ValueError:
    numba.set_num_threads(2)
    print(thread_count())
"""
    environment = os.environ | {"NUMBA_NUM_THREADS": "3"}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.splitlines() == ["[(0, 2), (2, 4), (4, 6)] None", "2"]
