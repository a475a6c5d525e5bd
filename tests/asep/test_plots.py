import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import asep

EXAMPLES = Path(__file__).parents[2] / "examples"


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


def curves(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_a_backend_from_another_environment_is_ignored():
    line = "-m asep plot profile -n 4 --alpha 1 --beta 1 -o a.png"
    subprocess.run([sys.executable, *line.split()], env=os.environ | {"MPLBACKEND": "elsewhere"}, check=True)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_chains_correlation_fills_the_picture(ax):
    state = asep.solve(asep.Model(1000, 1, 1, update="random-sequential"))
    signal = np.delete(state.correlation_row(500, connected=True), 499)
    low, high = asep.plot_correlation(state, ax=ax).get_ylim()
    assert low < signal.min() < signal.max() < high < low + 2 * np.ptp(signal)
    assert "0.25, off the scale" in ax.get_xlabel()


@pytest.mark.parametrize(("alpha", "far"), [(0.9, 400), (0.3, 505)])
def test_a_peak_of_neighbours_does_not_flatten_the_correlation(ax, alpha, far):
    state = asep.solve(asep.Model(1000, alpha, 0.9, 0.75))
    asep.plot_correlation(state, ax=ax)
    points = [(500, 0), (far, state.correlation(500, far, connected=True))]
    across, up = abs(np.diff((ax.transScale + ax.transLimits).transform(points), axis=0)[0])
    assert 0.05 < across < 0.5
    assert 0.05 < up < 0.5


def test_a_footprint_shows_its_coverage(ax):
    state = asep.solve(asep.Model(8, 0.3, 0.4, 0.75, footprint=3))
    drawn = curves(asep.plot_profile(state, ax=ax))
    assert list(drawn["coverage"][:, 1]) == list(state.coverage)
    assert list(drawn["tracked density"][:, 1]) == list(state.density)


def test_a_process_shows_each_state_bond_and_rule():
    state = asep.solve(asep.read_process(EXAMPLES / "bridge.toml", 3, beta=0.5))
    axes = Figure().subplots(3)
    assert list(curves(asep.plot_profile(state, ax=axes[0]))["state +"][:, 1]) == list(state.profiles["+"])
    line = asep.plot_profile(state, quantity="currents", ax=axes[1]).lines[0]
    assert dict(line.get_xydata()) == dict(enumerate(state.currents))
    asep.plot_distribution(state, "fluxes", ax=axes[2])
    names = [label.get_text() for label in axes[2].get_yticklabels()]
    assert dict(zip(names, [bar.get_width() for bar in axes[2].patches], strict=True)) == state.fluxes


def test_a_simulated_profile_has_its_band(ax):
    state = asep.solve(asep.Model(5, 0.3, 0.4, 0.75), method="simulation", tolerance=0.05)
    (band,) = asep.plot_profile(state, ax=ax).collections
    top = max(y for x, y in band.get_paths()[0].vertices if x == 2)
    assert top == pytest.approx(state.density[1] + state.margin("density")[1])
    assert "simulated" in ax.get_title()


def test_the_fundamental_diagram_of_a_model_and_of_a_process(ax):
    """In continuous time the current is M (N - M) / (N (N - 1)), whatever the particles' classes."""
    ring = asep.Model(7, ring=True, particles=0, update="random-sequential")
    species = asep.read_process(EXAMPLES / "two-species.toml", 7, start="0000012")
    plain, mixed = asep.plot_fundamental_diagram([ring, species], ax=ax).lines[:2]
    expected = np.array([(m / 7, m * (7 - m) / 42) for m in range(1, 7)])
    assert plain.get_xydata() == pytest.approx(expected)
    assert mixed.get_xydata() == pytest.approx(expected[1::2])
    with pytest.raises(asep.InputError, match="not fixed"):
        asep.plot_fundamental_diagram(ring.replace(particles=None, attach=1, detach=1), ax=ax)


def test_space_time_shows_whole_particles(ax):
    ring = asep.Model(30, p=0.5, ring=True, particles=4, footprint=3)
    dark = asep.plot_space_time(ring, 20, ax=ax).images[0].get_array()[:, :, 0] < 0.9
    assert set(dark.sum(axis=1)) == {12}
    assert (dark[0] != dark[-1]).any()


def test_a_sweep_as_curves_and_as_a_heat_map(refusal):
    """One site has the current alpha beta / (alpha + beta)."""
    asep.sweep(1, "1,2,3", "1,4", update="random-sequential", output="s.csv", jobs=1)
    alpha, beta = np.meshgrid([1, 2, 3], [1, 4])
    current, (first, second) = alpha * beta / (alpha + beta), Figure().subplots(2)
    drawn = curves(asep.plot_sweep("s.csv", ax=first))
    assert drawn[r"$\beta$ = 4"] == pytest.approx(np.c_[alpha[1], current[1]])
    assert first.get_title().replace("\xa0", " ") == "$N$ = 1, $p$ = 1, random-sequential"
    (mesh,) = asep.plot_sweep("s.csv", y="beta", ax=second).collections
    assert np.array(mesh.get_array()) == pytest.approx(current)
    assert "choose from alpha, beta" in refusal("plot sweep s.csv -x p -o s.png")
