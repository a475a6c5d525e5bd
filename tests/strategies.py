"""Models for property tests."""

from fractions import Fraction

from hypothesis import strategies as st

from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.updates import UPDATES

PLAIN = st.fractions(Fraction(1, 10), Fraction(9, 10), max_denominator=12)
STIFF = PLAIN | st.sampled_from([Fraction(1, 10**9), Fraction(1, 10**4), 1 - Fraction(1, 10**9)])
DEGENERATE = PLAIN | st.sampled_from([Fraction(0), Fraction(1), Fraction(1)])


@st.composite
def models(draw, values=PLAIN, smallest=1, largest=5):
    """Any update, open or on a ring, with or without backward hops, uniform or with a value per bond."""
    update, n = draw(st.sampled_from(UPDATES)), draw(st.integers(smallest, largest))
    ring = n > 1 and not (update.startswith("sublattice") and n % 2) and draw(st.integers(0, 3)) == 0
    bulk = values | st.lists(values, min_size=n - 1 + ring, max_size=n - 1 + ring)
    options = {"p": draw(bulk)}
    backward = update != "parallel" and draw(st.booleans())
    if backward:
        options["back"] = draw(bulk)
    if ring:
        return Model(n, update=update, ring=True, particles=draw(st.integers(0, n)), **options)
    if backward:
        options.update(gamma=draw(values | st.just(0)), delta=draw(values | st.just(0)))
    return Model(n, draw(values), draw(values), update=update, **options)


@st.composite
def extended_models(draw, values=PLAIN, largest=7):
    """A model with a footprint, with attachment and detachment, or with faster cars."""
    kind = draw(st.sampled_from(["footprint", "footprint", "exchange", "cars"]))
    if kind == "cars":
        n, vmax = draw(st.integers(2, min(largest, 5))), draw(st.integers(2, 3))
        p = draw(values | st.lists(values, min_size=n, max_size=n))
        return Model(n, p=p, ring=True, particles=draw(st.integers(0, n)), vmax=vmax)
    model = draw(models(values, largest=largest if kind == "footprint" else min(largest, 5)))
    length = min(draw(st.integers(1 if kind == "exchange" else 2, 3)), model.n if model.ring else 3)
    if kind == "exchange":
        rates = values | st.just(0) | st.lists(values, min_size=model.n, max_size=model.n)
        changes = {"attach": draw(rates), "detach": draw(rates.filter(bool)), "particles": None}
        return model.replace(update="random-sequential", footprint=length, **changes)
    update = draw(st.sampled_from(["forward", "backward"])) if "sublattice" in model.update else model.update
    particles = draw(st.integers(0, model.n // length)) if model.ring else None
    return model.replace(update=update, footprint=length, particles=particles)


@st.composite
def processes(draw, largest=4):
    """Random rules on two or three states, in any place, under any update that takes them."""
    states, update = (
        draw(st.sampled_from(["01", "012", ".AB"])),
        draw(st.sampled_from(UPDATES[1:] + UPDATES[-1:])),
    )
    ring, width = draw(st.booleans()), 3 if update == "random-sequential" else 2
    n = draw(
        st.sampled_from([k for k in range(width, largest + 1) if not (ring and k % 2 and "sub" in update)])
    )

    def words(length):
        return st.text(states, min_size=length, max_size=length)

    pairs = st.integers(1, width).flatmap(lambda k: st.tuples(words(k), words(k)))
    swaps = words(2).map(lambda word: (word, word[::-1]))
    rules = (swaps | pairs).filter(lambda pair: pair[0] != pair[1]).map(" -> ".join)

    def table(least, most):
        return draw(
            st.dictionaries(rules, PLAIN.map(lambda value: value / 10), min_size=least, max_size=most)
        )

    ends = {} if ring else {"left": table(0, 2), "right": table(0, 2)}
    start = draw(words(n) | st.none())
    return Process(
        n, states, table(1, 5), **ends, update=update, ring=ring, start=start, sites={1: table(0, 1)}
    )
