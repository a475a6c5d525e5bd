"""Models for property tests."""

from fractions import Fraction

from hypothesis import strategies as st

from transfer.core.model import Model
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
