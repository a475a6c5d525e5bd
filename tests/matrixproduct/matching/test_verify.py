import json
import re
import runpy
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import pytest
from flint import arb

from asep.cli import run
from matrixproduct import algebra
from matrixproduct.formulas import asymptotics
from matrixproduct.matching import verify as runner
from matrixproduct.matching.case import TYPICAL, Case, solved
from matrixproduct.matching.claims import CLAIMS, MISPRINTS, beyond, phase_summary, solvers
from matrixproduct.matching.ledger import Against, Check, claim, converges
from matrixproduct.matching.proofs import PROOFS, uniform
from matrixproduct.matching.tally import tally_claim
from matrixproduct.matching.verify import verify
from transfer.core.errors import AsepError
from transfer.simulation.solve import simulate

ROOT = Path(__file__).parents[3]
BY_NAME = {claim.name: claim for claim in CLAIMS}


def failures(names, *cases):
    return [check for name in names for case in cases for check in BY_NAME[name].checks(case) if not check.ok]


def corrupt(monkeypatch, family, rule, term):
    original = getattr(algebra, family)

    def wrong(*arguments, **named):
        rules = {left: dict(right) for left, right in original(*arguments, **named).items()}
        if rule in rules:
            rules[rule][term] *= 2
        return rules

    monkeypatch.setattr(algebra, family, wrong)


@pytest.fixture(scope="module")
def default_report():
    return verify(jobs=2)


@pytest.fixture
def one_claim(monkeypatch):
    """A ledger of one claim and no misprint, for tests of what surrounds it."""
    monkeypatch.setattr(runner, "CLAIMS", (BY_NAME["quartic-algebra"],))
    monkeypatch.setattr(runner, "MISPRINTS", ())


def test_the_default_run_covers_every_claim_and_phase(default_report):
    report = default_report
    assert report.ok, str(report)
    assert not report.skipped and len(report.claims) == len(BY_NAME)
    assert all(row.checks and "printed" in row.counterexample for row in report.misprints)
    covered = {feature for case in report.cases for feature in case.name.split(", ")}
    assert covered >= {"A I", "A II", "B I", "B II", "C", "special line", "p = 1", "alpha = beta"}
    assert json.loads(json.dumps(report.to_dict())) == report.to_dict()


def test_the_json_keeps_its_keys(default_report):
    data = default_report.to_dict()
    assert data.keys() == {"ok", "checks", "cases", "claims", "misprints", "skipped"}
    assert data["cases"][0].keys() == {"name", "alpha", "beta", "p", "sizes"}
    shared = {"name", "section", "checks", "ok", "failure", "against"}
    assert data["claims"][0].keys() == {*shared, "statement"}
    assert data["misprints"][0].keys() == {*shared, "printed", "corrected", "counterexample"}


def test_the_command_prints_one_screen_and_the_rest_on_request(default_report, monkeypatch, capsys):
    monkeypatch.setattr("asep.verify", lambda *_, **__: default_report)
    assert run(["verify"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 23 and max(map(len, lines)) <= 80
    assert lines[-1] == f"ok {default_report}"
    counts = [int(word) for line in lines[4:-3] for word in line[36:].split()]
    assert sum(counts) == len(CLAIMS) + len(MISPRINTS)
    assert run(["verify", "--verbose"]) == 0
    assert set(capsys.readouterr().out.split()) >= {*BY_NAME, "(7.28)"}


def test_the_manual_lists_every_entry():
    listed = set(re.findall(r"`([\w-]+)`", (ROOT / "docs" / "claims.md").read_text(encoding="utf-8")))
    assert listed >= {*BY_NAME, *(misprint.corrected.name for misprint in MISPRINTS)}


class ReachedError(BaseException):
    pass


@pytest.mark.parametrize("entry", [*CLAIMS, *(row.corrected for row in MISPRINTS)], ids=lambda c: c.name)
def test_a_claim_reaches_the_dynamics_just_if_it_says_so(entry):
    def watch(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event == "call" and module.startswith("transfer.") and not module.startswith("transfer.core"):
            raise ReachedError

    cases = (Case.of(n, *point) for n in (TYPICAL.n, 4, 2) for point in runner.POINTS)
    within = (case for case in cases if case.n <= (entry.largest or case.n) and entry.applies(case))
    solved.cache_clear()
    sys.setprofile(watch)
    try:
        assert list(islice((check for case in within for check in entry.checks(case)), 3))
        reached = False
    except ReachedError:
        reached = True
    finally:
        sys.setprofile(None)
    assert reached == (entry.against == Against.MATRIX)


@pytest.mark.parametrize(
    "point", [(0, 0.5, 0.5), (1, 0, 1), ("1e-9", 1, "0.999999999"), (0.4, 0.65, 1), (1, 1, "1e-9")]
)
def test_an_extreme_point_runs_the_claims_that_apply(point, monkeypatch):
    monkeypatch.setattr(solvers, "_COMPILED_SITES", 6)  # at 12, such values take seconds of elimination
    report = verify(3, *point)
    assert report.ok, str(report)
    assert report.skipped and all(row.checks for row in report.claims)
    assert "quartic-algebra" in {row.name for row in report.claims}


def test_missing_values_are_filled_in(one_claim):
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


def test_a_failure_names_the_claim_the_parameters_the_configuration_and_both_values(one_claim, monkeypatch):
    corrupt(monkeypatch, "quartic_rules", "1100", "10")
    report = verify(4)
    failure = next(row.failure for row in report.claims if row.name == "quartic-algebra")
    assert not report and failure in str(report)
    assert re.fullmatch(
        r"quartic-algebra fails at N = 4, alpha = 1/3, beta = 2/5, p = 3/4, parallel update, "
        r"configuration 0000: claimed \d+/\d+, found \d+/\d+",
        failure,
    )


def test_a_printed_form_that_holds_is_no_misprint(one_claim, monkeypatch):
    innocent = replace(MISPRINTS[0], printed=MISPRINTS[0].corrected)
    monkeypatch.setattr(runner, "MISPRINTS", (innocent,))
    assert "not refuted" in str(report := verify(1)) and not report.ok


def raising(case):
    yield Check("the first", 1, 1, True)
    raise ZeroDivisionError("no\nluck")


@pytest.mark.parametrize("broken", [{"checks": raising}, {"applies": lambda case: 1 / 0}])
def test_an_exception_is_a_named_failure(monkeypatch, broken):
    monkeypatch.setattr(
        runner, "CLAIMS", (replace(BY_NAME["current-map"], **broken), BY_NAME["normalization"])
    )
    monkeypatch.setattr(runner, "MISPRINTS", ())
    report = verify(2)
    assert [row.ok for row in report.claims] == [False, True]
    assert re.fullmatch(
        r"current-map fails at N = 2, .*, with ZeroDivisionError: .+", report.claims[0].failure
    )


def test_an_exception_refutes_no_printed_form(one_claim, monkeypatch):
    crashing = replace(MISPRINTS[0], printed=replace(MISPRINTS[0].printed, checks=raising))
    monkeypatch.setattr(runner, "MISPRINTS", (crashing,))
    assert "ZeroDivisionError" in str(report := verify(1)) and not report.ok


def test_a_claim_that_the_default_run_never_checks_fails(monkeypatch):
    monkeypatch.setattr(runner, "CLAIMS", (claim("2", "idle", applies=lambda case: False)(raising),))
    monkeypatch.setattr(runner, "MISPRINTS", ())
    assert "checked at none" in str(report := verify(jobs=1)) and not report.ok


@pytest.mark.parametrize("point", [("1/3", "2/5", "3/4"), ("1", "1/8", "3/4"), ("3/4", "1", "1/2")])
def test_a_tail_that_is_left_out_is_caught(monkeypatch, point):
    monkeypatch.setattr(asymptotics, "right_decay", lambda at: None)
    assert failures(["boundary-tails"], Case.of(1, *point))


def test_a_tail_at_a_flat_end_is_caught(monkeypatch):
    original, case = asymptotics.right_decay, Case.of(1, "1/8", "9/10", "3/4")
    monkeypatch.setattr(
        asymptotics, "right_decay", lambda at: original(replace(at, alpha=case.alpha, beta=case.beta))
    )
    assert failures(["boundary-tails"], case)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda found: {"phase": "A II"},
        lambda found: {"name": "high density"},
        lambda found: {"right": replace(found.right, amplitude=-found.right.amplitude)},
        lambda found: {"left": found.right, "right": found.left},
        lambda found: {"sublattice_densities": None},
        lambda found: {"decay_length": found.left.decay_length},
    ],
)
def test_a_wrong_summary_of_the_phase_is_caught(monkeypatch, spoil):
    original = phase_summary.phase
    monkeypatch.setattr(phase_summary, "phase", lambda *at: replace(found := original(*at), **spoil(found)))
    assert failures(["phase-summary"], TYPICAL)


@pytest.mark.parametrize(
    ("name", "target", "wrong"),
    [
        ("solver-long-floats", "float_profile.correlation", lambda *_: None),
        (
            "solver-samples",
            "sampling.draw",
            lambda _, cost, count, random: random.integers(2, size=(count, cost.n), dtype="u1"),
        ),
        ("solver-ring", "parallel_ring.ParallelRing._gaps", lambda self, field: [field.number(1)]),
        (
            "backward-hops",
            "two_way_state.TwoWayState._hole_density",
            lambda self, field: self._density(field),
        ),
    ],
)
def test_a_wrong_member_of_a_closed_form_is_caught(monkeypatch, name, target, wrong):
    monkeypatch.setattr(f"matrixproduct.finite.{target}", wrong)
    case = TYPICAL if BY_NAME[name].largest is None else replace(TYPICAL, n=4)
    assert "claimed" in tally_claim(BY_NAME[name], case).failure


@pytest.mark.parametrize("saved", ["steps_saved_per_particle", "steps_saved_on_site"])
def test_a_wrong_mapping_is_caught(monkeypatch, saved):
    monkeypatch.setattr(beyond, saved, lambda *_: 0)
    assert "claimed" in tally_claim(BY_NAME["uneven-mappings"], replace(TYPICAL, n=3)).failure


@pytest.mark.parametrize(("bias", "widening"), [(1.03, 1), (1, 10), (1, 0.1)])
def test_a_biased_simulation_or_a_false_error_bar_is_caught(monkeypatch, bias, widening):
    def spoilt(*arguments, **named):
        state = simulate(*arguments, **named)
        return SimpleNamespace(
            error=state.error,
            current=state.current * bias,
            density=state.density,
            standard_error=lambda name: state.standard_error(name) * widening,
        )

    monkeypatch.setattr("transfer.simulation.solve.simulate", spoilt)
    assert failures(["simulation-coverage"], TYPICAL)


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
    original, error = asymptotics.plateaus, asymptotics.interval(Fraction(1, 20))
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
    try:
        assert not all(check.ok for check in next(row for row in PROOFS if row.name == proof).checks(4))
    finally:
        uniform.forget()


@pytest.mark.parametrize(
    "command",
    [("verify_sizes.py", "--largest", "2"), ("verify_grid.py", "-n", "2", "--steps", "1", "--jobs", "1")],
)
def test_the_scripts_run(command, one_claim, monkeypatch, capsys):
    def status():
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(ROOT / "scripts" / command[0], run_name="__main__")
        return stop.value.code

    monkeypatch.setattr(sys, "argv", [*command])
    assert status() == 0 and "1 of 1 claims hold" in capsys.readouterr().out
    monkeypatch.setattr(runner, "CLAIMS", (claim("2", "broken")(raising),))
    assert status() == 1
