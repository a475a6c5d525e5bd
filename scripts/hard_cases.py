"""Hold floats against better answers on seeded models with extreme values, and count the outcomes.

    python scripts/hard_cases.py [--quantities state variance gap scgf] [--cases K] [--seed S] [--jobs J]

Values go down to 1e-9 and up to 1e9, or 1 - 1e-9, or are exactly 0 or 1. The sizes lie on both sides of each
switch of method. A result is right if it is as accurate as the manual says:

state     No probability is negative, and the current and every density are within the solve's own error
          estimate, itself at most 1e-9. Uniform chains are held against the exact closed form, and the others
          against the exact transfer solve; above 128 configurations, against 20 certain digits.
variance  Within 1e-7 of the exact value, or of 20 certain digits.
gap       Within 1e-6 of the value from `hard_truths`.
scgf      Within 1e-9 of the value from `hard_truths`, or 1e-13 times the total rate.

"Unchecked" is an answer that `hard_truths` cannot reach. The exit status is 1 if any case
is wrong, or if a state of at most 4,096 configurations is refused.
"""

import argparse
import random
import sys
from collections import Counter, defaultdict
from fractions import Fraction

import hard_truths
from joblib import Parallel, delayed
from measuring import heading, row

import asep
from transfer.core.configurations import count_configurations

SIZES = [*range(1, 9)] * 5 + [9, 9, 10, 10, 11, 11, 12, 12, 13, 14, 16]
FAMILIES = ["uniform", "uniform", "degenerate", "one bond", "disorder", "backward hops", "ring"]
FAMILIES += ["reverse bias", "symmetric", "footprint", "attachment", "cars", "process"]
CASES = {"state": 1000, "variance": 60, "gap": 60, "scgf": 60}
OUTCOMES = ["right", "not unique", "unchecked", "refused", "wrong"]


def draw(rng):
    """A family's name, and a model from it."""
    update, n = rng.choice(asep.UPDATES), rng.choice(SIZES)
    family = rng.choice(FAMILIES)

    def plain():
        return Fraction(rng.randint(1, 9), 10)

    def hard():
        tiny = Fraction(1, 10 ** rng.choice([3, 6, 9, 9]))
        if family == "degenerate":
            return rng.choice([0, 1, 1, 1, tiny, plain()])
        return rng.choice([plain(), tiny, 1 / tiny if update == "random-sequential" else 1 - tiny])

    options = {"alpha": hard(), "beta": hard(), "p": hard()}
    if family == "one bond":
        options.update(p=plain(), bonds={rng.randint(0, n): hard()})
    elif family == "disorder":
        options["p"] = [hard() for _ in range(n - 1)]
    elif family == "backward hops":
        update, n = update.replace("parallel", "forward"), min(n, 9)
        options.update(back=hard(), gamma=rng.choice([0, hard()]), delta=rng.choice([0, hard()]))
    elif family == "ring":
        n += n % 2
        options = {"p": hard(), "bonds": {1: hard()}, "ring": True, "particles": rng.randint(1, n - 1)}
    elif family == "reverse bias":
        update, n = update.replace("parallel", "random-sequential"), rng.randint(5, 13)
        options = {"alpha": plain(), "beta": plain(), "p": plain() / rng.choice([3, 30]), "back": plain()}
    elif family == "symmetric":
        update, n, values = (
            update.replace("parallel", "forward"),
            rng.randint(7, 15),
            [plain() for _ in range(14)],
        )
        values[rng.randrange(n - 1)] = rng.choice([plain(), hard()])
        options = {name: plain() / 2 for name in ("alpha", "beta", "gamma", "delta")}
        options.update(p=values[: n - 1], back=values[: n - 1])
    elif family == "footprint":
        update, length = "forward" if "sublattice" in update else update, rng.randint(2, 4)
        n, options = n * (length + 1) // 2, {**options, "p": plain(), "footprint": length}
    elif family == "attachment":
        update, options = "random-sequential", {**options, "p": plain(), "attach": hard(), "detach": hard()}
    elif family == "cars":
        update, n = "parallel", min(n + 2, 11)
        options = {
            "p": min(hard(), Fraction(9, 10)),
            "ring": True,
            "particles": rng.randint(1, n - 1),
            "vmax": 2,
        }
    elif family == "process":  # two species, one of which rarely overtakes or turns into the other
        bulk = {"10 -> 01": plain(), "20 -> 02": plain(), "12 -> 21": hard(), "2 -> 1": hard()}
        left, right = {"0 -> 1": hard(), "0 -> 2": plain()}, {"1 -> 0": plain(), "2 -> 0": hard()}
        rules = {"bulk": bulk, "left": left, "right": right}
        if update in ("parallel", "random-sequential"):
            return family, asep.Process(min(n + 1, rng.randint(4, 9)), "012", **rules)
        halved = {place: {rule: value / 2 for rule, value in table.items()} for place, table in rules.items()}
        return family, asep.Process(min(n + 1, rng.randint(4, 9)), "012", **halved, update=update)
    return family, asep.Model(n, update=update, **options)


def truth(model):
    if isinstance(model, asep.Model) and model.uniform_p is not None and not model.extensions:
        return asep.solve(model, exact=True)
    return asep.solve(model, method="transfer", **precisely(model))


def precisely(model):
    return {"exact": True} if count_configurations(model) <= 128 else {"digits": 20}


def unique(solve, *arguments, **options):
    """The result, or None if there are several stationary states."""
    try:
        return solve(*arguments, **options)
    except asep.NotUniqueError:
        return None


def relative(found, expected):
    return float(abs(Fraction(found) / Fraction(expected) - 1) if expected else found != 0)


def judge_state(model, _):
    state, expected = unique(asep.solve, model, method="transfer"), unique(truth, model)
    if state is None or expected is None:
        return "not unique" if state is expected else "wrong", 0.0
    error = max(map(relative, [state.current, *state.density], [expected.current, *expected.density]))
    return "right" if error <= state.error <= 1e-9 and state.weights.min() >= 0 else "wrong", error


def judge_variance(model, _):
    return within(1e-7, asep.current_variance(model), asep.current_variance(model, **precisely(model)))


def judge_gap(model, _):
    return within(1e-6, asep.gap(model).gap, hard_truths.gap(model))


def judge_scgf(model, s):
    found, expected = asep.scgf(model, s), hard_truths.scgf(model, s)
    if expected is None:
        return "unchecked", 0.0
    error = abs(found - expected) / max(abs(expected), 1e-4 * hard_truths.total_rate(model))
    return "right" if error <= 1e-9 else "wrong", error


def within(tolerance, found, expected):
    if expected is None:
        return "unchecked", 0.0
    return "right" if (error := relative(found, expected)) <= tolerance else "wrong", error


JUDGES = {"state": judge_state, "variance": judge_variance, "gap": judge_gap, "scgf": judge_scgf}


def judge(quantity, model, s):
    """The outcome, and the relative error."""
    try:
        return JUDGES[quantity](model, s)
    except asep.ConvergenceError:
        return "refused", 0.0
    except asep.NotUniqueError:
        return "not unique", 0.0


def tabulate(quantity, count, seed, jobs):
    """Print a table, and say whether any case failed."""
    rng = random.Random(seed)
    cases = [(*draw(rng), rng.choice([-20, -3, -0.5, -1e-3, 0.1, 2, 20])) for _ in range(count)]
    counts, worst, failed = defaultdict(Counter), defaultdict(float), False
    verdicts = Parallel(jobs, return_as="generator")(delayed(judge)(quantity, *case[1:]) for case in cases)
    for (family, model, s), (outcome, error) in zip(cases, verdicts, strict=True):
        small = count_configurations(model) <= 4096
        group = family if small else "any, above 4,096 configurations"
        counts[group][outcome] += 1
        worst[group] = max(worst[group], error)
        if outcome in ("refused", "wrong"):
            failed |= outcome == "wrong" or (small and quantity == "state")
            print(f"{quantity} {outcome}: {model}" + f" at s = {s}" * (quantity == "scgf"), file=sys.stderr)
    heading(f"Hard cases: {quantity}", "family", "cases", *OUTCOMES, "largest error")
    for group, tally in sorted(counts.items(), key=lambda item: (item[0].startswith("any"), item[0])):
        row(group, tally.total(), *(tally[outcome] for outcome in OUTCOMES), worst[group])
    return failed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quantities", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--cases", type=int, help=f"for each quantity; by default {CASES}")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    failures = [
        tabulate(q, options.cases or CASES[q], options.seed, options.jobs) for q in options.quantities
    ]
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
