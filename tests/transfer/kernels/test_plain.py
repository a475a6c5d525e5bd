import math
import subprocess
import sys

import pytest

from transfer.core.model import Model
from transfer.core.updates import UPDATES
from transfer.floats import ladder
from transfer.kernels import plain
from transfer.solve import solve

MODELS = [Model(8, 0.3, 0.4, 0.75, update, bonds={4: 0.1}) for update in UPDATES] + [
    Model(7, 0.3, 0.4, 0.5, "random-sequential", back=0.6, attach=0.1, detach=0.2),
    Model(10, p=0.75, ring=True, particles=4, bonds={3: 0.2}),
    Model(14, 0.3, 0.4, 0.75, "backward", footprint=3),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_no_digit_depends_on_whether_the_loops_are_compiled(model, monkeypatch):
    found = []
    for interpreted, other_way in ((math.inf, "_compiled"), (0, "_interpreted")):
        with monkeypatch.context() as patch:
            patch.setattr(plain, "_INTERPRETED_SOLVES", interpreted)
            patch.delattr(plain, other_way)
            state = solve(model)
        assert state.residual > 0 and callable(state._weights)  # so it was the iteration that answered
        found.append((state.current, state.error, state.residual, *state.density))
    assert found[0] == found[1]


def test_a_larger_chain_is_never_interpreted(monkeypatch):
    """It has few moves, but unlike a small chain it may be swept thousands of times."""
    monkeypatch.setattr(plain, "_INTERPRETED_SOLVES", math.inf)
    monkeypatch.delattr(plain, "_interpreted")
    monkeypatch.setattr(ladder, "methods", lambda chain: ["sweeps"])
    state = solve(Model(60, p=0.5, ring=True, particles=2, footprint=2))
    assert state.density == pytest.approx(2 / 60, rel=1e-9)


def test_the_compiler_starts_only_for_a_second_solve():
    script = (
        "import sys, asep\n"
        "for p in (0.5, 0.6):\n"
        "    asep.solve(asep.Model(10, 0.3, 0.4, p, bonds={5: 0.1})).density\n"
        "    print('numba' in sys.modules)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == ["False", "True"]
