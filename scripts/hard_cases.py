"""Hold float solves against exact answers on seeded stiff and degenerate models, and count the outcomes.

    python scripts/hard_cases.py [--cases K] [--seed S] [--jobs J]

A case is right if no probability is negative and the current and every density are within the solve's own
error estimate, itself at most 1e-9. Uniform chains are held against the exact closed form, and the others
against the exact transfer solve; from N = 9 up, where that can take hours, against 20 certain digits.
The exit status is 1 if any case is wrong, or is refused at N <= 12.
"""

import argparse
import random
import sys
from collections import Counter, defaultdict
from fractions import Fraction

from joblib import Parallel, delayed
from measuring import heading, row

import asep

SIZES = [*range(1, 9)] * 5 + [9, 9, 10, 10, 11, 11, 12, 12, 13, 14, 16]
OUTCOMES = ["right", "not unique", "refused", "wrong"]


def draw(rng):
    """A family's name, and a model from it."""
    update, n = rng.choice(asep.UPDATES), rng.choice(SIZES)
    family = rng.choice(["uniform", "uniform", "degenerate", "one bond", "disorder", "backward hops", "ring"])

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
    if update != "random-sequential":
        options.update(
            {name: min(options[name], 1) for name in ("back", "gamma", "delta") if name in options}
        )
    return family, asep.Model(n, update=update, **options)


def truth(model):
    closed = model.uniform_p is not None and model.totally_asymmetric and not model.ring
    return asep.solve(model, exact=True) if closed or model.n < 9 else asep.solve(model, digits=20)


def unique(solve, model, **options):
    """The state, or None if there are several."""
    try:
        return solve(model, **options)
    except asep.NotUniqueError:
        return None


def judge(model):
    """The outcome, and the largest relative error."""
    try:
        state, expected = unique(asep.solve, model, method="transfer"), unique(truth, model)
    except asep.ConvergenceError:
        return "refused", 0.0
    if state is None or expected is None:
        return "not unique" if state is expected else "wrong", 0.0
    pairs = zip([state.current, *state.density], [expected.current, *expected.density], strict=True)
    error = max(abs(Fraction(a) / Fraction(b) - 1) if b else float(a != 0) for a, b in pairs)
    return "right" if error <= state.error <= 1e-9 and state.weights.min() >= 0 else "wrong", float(error)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=2500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    cases = [draw(rng) for _ in range(options.cases)]
    counts, worst, failed = defaultdict(Counter), defaultdict(float), False
    verdicts = Parallel(options.jobs, return_as="generator")(delayed(judge)(model) for _, model in cases)
    for (family, model), (outcome, error) in zip(cases, verdicts, strict=True):
        group = family if model.n <= 12 else "any, N = 13 to 16"
        counts[group][outcome] += 1
        worst[group] = max(worst[group], error)
        if outcome in ("refused", "wrong"):
            failed |= outcome == "wrong" or model.n <= 12
            print(f"{outcome}: {model}", file=sys.stderr)
    heading("Hard cases", "family", "cases", *OUTCOMES, "largest error")
    for group, count in sorted(counts.items(), key=lambda item: (item[0].startswith("any"), item[0])):
        row(group, count.total(), *(count[outcome] for outcome in OUTCOMES), worst[group])
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
