import json
import os
import zipfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import reference

import asep
from asep.files.atomic import write_text

FIXTURES = Path(__file__).parent / "version1"
CHAIN = asep.Model(3, "1/3", "2/5", "3/4")
RING = asep.Model(4, p=[0.5, 0.25, 1, 0.75], ring=True, particles=2, update="forward")


def answers(state):
    scalars = [state.current, state.number_mean, state.number_variance, state.error, state.residual]
    rows = [
        state.density,
        state.number_distribution,
        *state.correlations(),
        *state.correlations(connected=True),
    ]
    tables = [state.probabilities(), state.probability({1: 1}), [list(row) for row in rows]]
    return repr([state.model, state.method, state.arithmetic, scalars, tables])


@pytest.mark.parametrize("name", ["state.json", "state.npz"])
@pytest.mark.parametrize("kind", [{}, {"exact": True}, {"digits": 25}])
@pytest.mark.parametrize(("model", "method"), [(CHAIN, "transfer"), (CHAIN, "auto"), (RING, "auto")])
def test_a_state_comes_back_without_loss(model, method, kind, name):
    state = asep.solve(model, method=method, **kind)
    asep.save(state, name)
    asep.save(asep.load(name), "again" + name)
    assert answers(asep.load(name)) == answers(state)
    assert Path("again" + name).read_bytes() == Path(name).read_bytes()


def test_saved_weights_need_no_second_solve(command, monkeypatch):
    command("solve -n 3 --alpha 1/3 --beta 2/5 -p 3/4 --method transfer --exact --save state.npz")
    monkeypatch.setattr("transfer.solve.solve", None)
    assert asep.load("state.npz").probabilities() == reference.stationary(CHAIN)


@pytest.mark.parametrize("extras", ["", "--probabilities --correlations --gap"])
def test_the_output_of_solve_loads(command, extras):
    command(f"solve -n 3 --alpha 1/3 --beta 2/5 -p 3/4 --method transfer {extras} -o out.json")
    assert answers(asep.load("out.json")) == answers(asep.solve(CHAIN, method="transfer"))


@pytest.mark.parametrize("name", ["exact.json", "digits.json", "floats.npz", "solve.json"])
def test_version_1_stays_readable(name):
    state, expected = asep.load(FIXTURES / name), reference.stationary(CHAIN)
    assert state.model == CHAIN
    assert float(state.current) == pytest.approx(reference.current(CHAIN, expected), rel=1e-12)
    assert [*map(float, state.density)] == pytest.approx(reference.density(CHAIN, expected), rel=1e-12)
    assert Fraction(state.probability("010")) == pytest.approx(expected["010"], rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=2), "version 2.*upgrade"),
        (lambda d: d.update(format="other"), "no stationary state"),
        (lambda d: d.pop("current"), "'current' is missing"),
        (lambda d: d["density"].pop(), "2 values where 3 belong"),
        (lambda d: d["weights"].reverse(), "do not give its densities"),
        (lambda d: d.update(total="7"), "do not add up"),
        (lambda d: d.update(current=0.2), "not exact"),
        (lambda d: d.update(model=[3]), "damaged"),
    ],
)
def test_a_changed_file_is_refused(change, message):
    document = json.loads((FIXTURES / "exact.json").read_text())
    change(document)
    Path("state.json").write_text(json.dumps(document))
    with pytest.raises(asep.InputError, match=message):
        asep.load("state.json")


@pytest.mark.parametrize("name", ["exact.json", "floats.npz"])
def test_a_truncated_file_is_refused(name):
    data = (FIXTURES / name).read_bytes()
    for length in range(0, len(data) - 2, 41):
        Path(name).write_bytes(data[:length])
        with pytest.raises(asep.InputError, match="damaged"):
            asep.load(name)


def test_an_archive_holds_only_its_own_arrays():
    """NumPy 2.0 takes the keyword `allow_pickle` for one more array. Such files open too."""
    asep.save(state := asep.solve(CHAIN, method="transfer"), "state.npz")
    with np.load("state.npz") as archive, zipfile.ZipFile("old.npz", "w") as old:
        assert archive.files == ["document", "weights"]
        for name, array in {**archive, "allow_pickle": np.array(False)}.items():
            with old.open(f"{name}.npy", "w") as file:
                np.save(file, array)
    assert answers(asep.load("old.npz")) == answers(state)


def test_a_pickle_is_never_opened():
    np.savez("state.npz", document=np.array([{}], dtype=object))
    with pytest.raises(asep.InputError, match="allow_pickle"):
        asep.load("state.npz")


def test_an_interrupted_write_keeps_the_old_file():
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    Path("file").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_text("file", pieces())
    assert os.listdir() == ["file"]
    assert Path("file").read_text() == "old"


def test_a_write_keeps_links_and_permissions():
    Path("file").touch(mode=0o600)
    Path("link").symlink_to("file")
    write_text("link", ["new"])
    assert Path("link").is_symlink()
    assert Path("file").read_text() == "new"
    assert Path("file").stat().st_mode & 0o777 == 0o600


def test_a_descriptor_is_written_in_place():
    with open("log", "a") as log:
        print("before", file=log, flush=True)
        write_text(f"/dev/fd/{log.fileno()}", ["new\n"])
        print("after", file=log)
    assert Path("log").read_text() == "before\nnew\nafter\n"
