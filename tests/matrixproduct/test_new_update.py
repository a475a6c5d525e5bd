"""The manual's recipe for a new update, followed in a process of its own."""

import subprocess
import sys

RECIPE = '"thirds": Schedule(turn=lambda bond: bond % 3),'

PROGRAM = f"""
from transfer.core import updates
from transfer.core.updates import Schedule

updates.SCHEDULES |= {{{RECIPE}}}
updates.UPDATES = tuple(updates.SCHEDULES)

import pytest

import asep
from asep import paper
from asep.cli import run
from matrixproduct.matching.claims.beyond import sequential_updates

point = ("1/3", "2/5", "3/4")
model = asep.Model(4, *point, "thirds")
state = asep.solve(model, exact=True)
assert state.method == "transfer"
for update in asep.UPDATES[:-1]:
    assert state.density != asep.solve(model.replace(update=update), exact=True).density
long = asep.solve(model.replace(n=12))  # by the compiled operator
assert 1 / long.current == pytest.approx(1 / asep.solve(asep.Model(12, *point)).current - 1, rel=1e-9)
assert run("solve -n 4 --alpha 0.3 --beta 0.4 --update thirds".split()) == 0

for declined in (
    lambda: asep.solve(model, method="matrix-product"),
    lambda: asep.normalization(model),
    lambda: asep.symbolic(3, "thirds"),
    lambda: asep.phase(*point, "thirds"),
    lambda: paper.weight(model, "0100"),
    lambda: paper.blocks(model),
    lambda: paper.representation(model),
    lambda: paper.closed_form(model.replace(p=1)),
    lambda: paper.normalization_series(3, *point, "thirds"),
    lambda: paper.normalization_generating_function(0, *point, "thirds"),
    lambda: paper.end_profile(3, *point, "thirds"),
    lambda: paper.profile_generating_function(0, *point, "thirds"),
):
    with pytest.raises(asep.InputError, match="thirds"):
        declined()

assert "thirds" in sequential_updates()  # so `verify` holds it against the parallel update
for report in (asep.verify(4), asep.verify(3, symbolic=True)):
    assert report.ok, report
"""


def test_a_new_update_is_solved_and_verified_and_every_formula_declines_it():
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
