import json
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from flint import arb

from matrixproduct import algebra
from matrixproduct.formulas import asymptotics
from matrixproduct.matching import verify as runner
from matrixproduct.matching.case import Case
from matrixproduct.matching.claims import CLAIMS, MISPRINTS
from matrixproduct.matching.ledger import converges
from matrixproduct.matching.verify import verify
from transfer.core.errors import AsepError

ROOT = Path(__file__).parents[3]
BY_NAME = {claim.name: claim for claim in CLAIMS}


def failures(names, *cases):
    return [check for name in names for case in cases for check in BY_NAME[name].checks(case) if not check.ok]


def corrupt(monkeypatch, family, rule, term):
    original = getattr(algebra, family)

    def wrong(*arguments):
        rules = {left: dict(right) for left, right in original(*arguments).items()}
        if rule in rules:
            rules[rule][term] *= 2
        return rules

    monkeypatch.setattr(algebra, family, wrong)


def test_the_default_run_covers_every_claim_and_phase():
    report = verify(jobs=2)
    assert report.ok, str(report)
    assert not report.skipped and len(report.claims) == len(BY_NAME)
    assert all(row.checks and "claimed" in row.counterexample for row in report.misprints)
    covered = {feature for case in report.cases for feature in case.name.split(", ")}
    assert covered >= {"A I", "A II", "B I", "B II", "C", "special line", "p = 1", "alpha = beta"}
    assert json.loads(json.dumps(report.to_dict())) == report.to_dict()


def test_the_manual_lists_every_entry():
    listed = set(re.findall(r"`([\w-]+)`", (ROOT / "docs" / "claims.md").read_text()))
    assert listed >= {*BY_NAME, *(misprint.corrected.name for misprint in MISPRINTS)}


@pytest.mark.parametrize(
    "point", [(0, 0.5, 0.5), (1, 0, 1), ("1e-9", 1, "0.999999999"), (0.4, 0.65, 1), (1, 1, "1e-9")]
)
def test_an_extreme_point_runs_the_claims_that_apply(point):
    report = verify(3, *point)
    assert report.ok, str(report)
    assert report.skipped and all(row.checks for row in report.claims)
    assert "quartic-algebra" in {row.name for row in report.claims}


def test_missing_values_are_filled_in():
    (case,) = verify(2, beta=0.9).cases
    assert (case.alpha, case.beta, case.p, case.sizes) == ("1/3", "9/10", "3/4", (2,))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": 0}, "N must"),
        ({"n": 10**12}, "at most 16"),
        ({"n": 13, "symbolic": True}, "at most 12"),
        ({"alpha": 1.5}, "from 0 to 1"),
        ({"alpha": 0, "beta": 0}, "not unique"),
        ({"p": 0}, "not unique"),
        ({"p": 0.5, "symbolic": True}, "leave them out"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(AsepError, match=cause):
        verify(**arguments)


@pytest.mark.parametrize(
    ("family", "rule", "term"),
    [
        (family, rule, term)
        for family, arguments in (("quartic_rules", (1, 1, 1)), ("quadratic_rules", (1, 1, 1, 1)))
        for rule, terms in getattr(algebra, family)(*arguments).items()
        for term in terms
    ],
)
def test_a_wrong_coefficient_in_any_rule_is_caught(monkeypatch, family, rule, term):
    corrupt(monkeypatch, family, rule, term)
    cases = [Case.of(n, "1/3", "2/5", "3/4") for n in (2, 4)]
    assert failures(("quartic-algebra", "quadratic-algebra", "consistent-rules"), *cases)


def test_a_failure_names_the_claim_the_parameters_the_configuration_and_both_values(monkeypatch):
    corrupt(monkeypatch, "quartic_rules", "1100", "10")
    report = verify(4)
    failure = next(row.failure for row in report.claims if row.name == "quartic-algebra")
    assert not report and failure in str(report)
    assert re.fullmatch(
        r"quartic-algebra fails at N = 4, alpha = 1/3, beta = 2/5, p = 3/4, parallel update, "
        r"configuration 0000: claimed \d+/\d+, found \d+/\d+",
        failure,
    )


def test_a_printed_form_that_holds_is_no_misprint(monkeypatch):
    innocent = replace(MISPRINTS[0], printed=MISPRINTS[0].corrected)
    monkeypatch.setattr(runner, "MISPRINTS", (innocent,))
    assert "not refuted" in str(report := verify(1)) and not report.ok


@pytest.mark.parametrize(("power", "holds"), [(-2, True), (-1, True), (-0.5, False), (0, False)])
def test_convergence_is_held_to_its_order(power, holds):
    assert converges("N", 10, lambda n: (arb(1), 1 + arb(n) ** power), lambda n: 1 / arb(n)).ok == holds


@pytest.mark.parametrize(
    ("point", "field"),
    [
        (("1/16", "1/4", "3/4"), "amplitude"),
        (("1/8", "1/2", "3/4"), "amplitude"),
        (("1/8", "9/10", "3/4"), "amplitude"),
        (("9/10", "1/8", "3/4"), "rate"),
        (("3/4", "1", "1/2"), "correction"),
    ],
)
def test_a_tail_that_is_a_tenth_off_is_caught(monkeypatch, point, field):
    original = asymptotics.right_decay

    def wrong(at):
        return (decay := original(at)) and replace(decay, **{field: getattr(decay, field) * 1.1})

    monkeypatch.setattr(asymptotics, "right_decay", wrong)
    assert failures(["boundary-tails"], Case.of(1, *point))


@pytest.mark.parametrize("point", [("1/8", "9/10", "3/4"), ("1/8", "1/8", "3/4"), ("3/4", "1", "1/2")])
def test_a_wrong_bulk_density_is_caught(monkeypatch, point):
    original, error = asymptotics.plateaus, asymptotics.ball(Fraction(1, 20))
    monkeypatch.setattr(asymptotics, "plateaus", lambda at: [value + error for value in original(at)])
    assert failures(["bulk-density"], Case.of(1, *point))


def test_the_proofs_hold():
    report = verify(5, symbolic=True)
    assert report.ok and not report.skipped, str(report)


@pytest.mark.parametrize(
    ("family", "rule", "term", "proof"),
    [("quartic_rules", "1100", "10", "stationary-parallel"), ("quadratic_rules", "10", "0", "density-maps")],
)
def test_a_wrong_coefficient_breaks_a_proof(monkeypatch, family, rule, term, proof):
    corrupt(monkeypatch, family, rule, term)
    assert proof in {row.name for row in verify(4, symbolic=True).claims if not row.ok}


@pytest.mark.parametrize(
    "command", [("verify_sizes.py", "--largest", "2"), ("verify_grid.py", "-n", "2", "--steps", "1")]
)
def test_the_scripts_run(command):
    script = [sys.executable, ROOT / "scripts" / command[0], *command[1:]]
    assert "claims hold" in subprocess.run(script, capture_output=True, text=True, check=True).stdout
