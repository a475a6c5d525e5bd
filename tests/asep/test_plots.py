from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import asep


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_profiles_hold_the_densities_and_differ_without_colour(ax):
    states = [asep.solve(asep.Model(7, 0.3, 0.4, 0.75, update)) for update in asep.UPDATES]
    assert asep.plot_profile(states, ax=ax) is ax
    for line, state in zip(ax.lines, states, strict=True):
        drawn = {site: value for site, value in line.get_xydata() if not np.isnan(site)}
        assert drawn == dict(enumerate(state.density, 1))
    assert tuple(text.get_text() for text in ax.get_legend().get_texts()) == asep.UPDATES
    assert len({line.get_marker() for line in ax.lines}) == 6


def test_correlation_of_an_exact_state(ax):
    state = asep.solve(asep.Model(6, 0.9, 0.9), exact=True)
    line = asep.plot_correlation(state, 2, ax=ax).lines[0]
    assert list(line.get_ydata()) == [*map(float, state.correlation_row(2, connected=True))]


def test_the_diagram_has_the_papers_lines(ax):
    lines = {line.get_label(): line.get_xydata() for line in asep.plot_phase_diagram("3/4", ax=ax).lines}
    assert lines["coexistence (first order)"][-1] == pytest.approx([0.5, 0.5])
    assert (1 - lines["flat profile"]).prod(axis=1) == pytest.approx(0.25)
    assert len(ax.child_axes) == 5


@pytest.mark.parametrize(("p", "update"), [(1, "parallel"), ("1e-6", "sublattice"), (3, "random-sequential")])
def test_each_name_in_the_diagram_stands_in_its_phase(ax, p, update):
    side = asep.plot_phase_diagram(p, update, ax=ax).get_xlim()[1]
    assert ax.texts
    for text in ax.texts:
        alpha, beta = side * np.array(text.get_position())
        assert asep.phase(alpha, beta, p, update).phase == text.get_text().splitlines()[0]


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_a_picture_is_the_same_file_on_every_run(command, name, start):
    for prefix in ("", "again"):
        command(f"solve -n 4 --alpha 1/3 --beta 1e-9 --plot {prefix}{name}")
    assert Path(name).read_bytes().startswith(start)
    assert Path(name).read_bytes() == Path("again" + name).read_bytes()
