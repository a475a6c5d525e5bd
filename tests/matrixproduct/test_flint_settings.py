"""FLINT's precision and its length of power series are each one setting for the whole process."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import ctx

import asep
from matrixproduct.matching import long_chains
from matrixproduct.matching.case import solved

POINT = ("1/3", "2/5", "3/4")
CHAIN = asep.Model(5, *POINT)
CALLS = {
    "short series": lambda: asep.paper.normalization_series(3, *POINT),
    "long series": lambda: asep.paper.normalization_series(60, *POINT),
    "end profile": lambda: asep.paper.end_profile(30, *POINT),
    "Theta": lambda: asep.paper.normalization_generating_function("1/10", *POINT),
    "Phi": lambda: asep.paper.profile_generating_function("1/2", *POINT),
    "phase": lambda: asep.phase("1/8", "9/10", "3/4"),
    "digits": lambda: asep.solve(CHAIN.replace(n=40), digits=40).density,
    "long floats": lambda: asep.solve(CHAIN.replace(n=400)).correlation(3, 200),
    "transfer digits": lambda: asep.solve(CHAIN, method="transfer", digits=40).density,
    "variance": lambda: asep.current_variance(CHAIN, digits=30),
    "Taylor series": lambda: asep.series(CHAIN.replace(n=3), "alpha", 12).current,
}


def checked():
    solved.cache_clear()
    long_chains._state.cache_clear()
    return asep.verify(2, "1/8", "9/10", "3/4").to_dict()


@pytest.mark.parametrize("call", [*CALLS.values(), checked], ids=[*CALLS, "verify"])
def test_no_result_depends_on_what_another_thread_has_set(call, monkeypatch):
    expected = call()
    for setting, value in {"prec": 2, "cap": 1, "pretty": False}.items():
        monkeypatch.setattr(ctx, setting, value)
    assert call() == expected
    assert (ctx.prec, ctx.cap) == (2, 1)


def test_threads_take_turns():
    calls = [CALLS[name] for name in ("short series", "long series", "end profile", "phase")]
    expected, before, interval = [call() for call in calls], (ctx.prec, ctx.cap), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda call: call(), calls * 100))
    finally:
        sys.setswitchinterval(interval)
    assert found == expected * 100
    assert (ctx.prec, ctx.cap) == before
