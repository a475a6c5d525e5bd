"""Runs the examples: in the manual, in docstrings, in notebooks and in each command's help.

A ```pycon block is a doctest. In a ```console block each `asep` line is run, and the output that is
shown under it is compared, with ... for anything; `$ cat FILE` creates the file that it shows.
A page's blocks run in order, in one folder that holds only examples/. Other blocks are not run.
"""

import doctest
import importlib
import inspect
import json
import re
import shlex
import shutil
from itertools import takewhile
from pathlib import Path

import matplotlib
import pytest
import typer
from matplotlib import pyplot

import asep
from asep.cli import app, run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCES = [
    path for name in ("asep", "matrixproduct", "transfer") for path in sorted(ROOT.glob(f"{name}/**/*.py"))
]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCES
    if ">>> " in path.read_text(encoding="utf-8")
]
PUBLIC = [name for name in asep.__all__ if callable(getattr(asep, name))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ |(?=asep ))(.*)\n((?:(?!\$ |asep (?!:)).*\n)*)", re.MULTILINE)

matplotlib.use("agg")


def is_refusal(public):
    return isinstance(public, type) and issubclass(public, asep.AsepError)


def blocks(page):
    return list(BLOCK.finditer(page.read_text(encoding="utf-8")))


def commands(group, words=("asep",)):
    yield " ".join(words)
    for name, command in getattr(group, "commands", {}).items():
        yield from commands(command, (*words, name))


@pytest.fixture(scope="module")
def verified():
    """What each `asep verify` line gave. It is slow and reads no file, so it runs once."""
    return {}


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch, verified):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")

    def shell(line):
        words = tuple(takewhile(lambda word: word not in ("|", ">", "&"), shlex.split(line, comments=True)))
        result = verified.get(words) or (run(words[1:]), "".join(capsys.readouterr()))
        if words[1:2] == ("verify",):
            verified[words] = result
        return result

    return shell


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_page(page, shell):
    names = {}
    for block in blocks(page):
        if block[1] == "pycon":
            line = block.string.count("\n", 0, block.start(2))
            test = doctest.DocTestParser().get_doctest(block[2], names, page.name, str(page), line)
            report = []
            result = doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(
                test, out=report.append, clear_globs=False
            )
            assert not result.failed, "".join(report)
            names = test.globs
            continue
        for line, shown in COMMAND.findall(block[2].replace("\\\n", " ")):
            if line.startswith("cat "):
                Path(line.split()[1]).write_text(shown, encoding="utf-8")
            elif line.startswith("asep "):
                status, output = shell(line)
                assert status == (2 if shown.startswith("asep:") else 0), f"{line}\n{output}"
                if shown.strip() and " | " not in line:
                    assert doctest.OutputChecker().check_output(shown, output, FLAGS), f"{line}\n{output}"


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda path: path.name)
def test_notebook(path, tmp_path, monkeypatch):
    """Its cells assert what its text says. It stores no output, which could go stale."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"]
            exec(compile("".join(cell["source"]), f"{path.name}, {cell['id']}", "exec"), names)
    assert pyplot.get_fignums()
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings], name


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name), verbose=False, optionflags=FLAGS)
    pyplot.close("all")
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("name", [name for name in PUBLIC if not is_refusal(getattr(asep, name))])
def test_a_public_name_has_its_parameters_and_an_example(name):
    public = getattr(asep, name)
    text = inspect.getdoc(public)
    assert re.search(r"^Examples\n-+\n(.*\n)*>>> ", text, re.MULTILINE)
    if not inspect.isabstract(public):
        headings = re.findall(r"^\*{0,2}(\w+(?:, \w+)*)(?: :.*)?$", text, re.MULTILINE)
        assert not inspect.signature(public).parameters.keys() - {*", ".join(headings).split(", ")}


def test_the_reference_lists_every_public_name_and_command():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    names = [*asep.__all__, *commands(typer.main.get_command(app))]
    assert not [name for name in names if not re.search(rf"`{name}\b", text)]


@pytest.mark.parametrize("command", list(commands(typer.main.get_command(app))))
def test_help_example(command, shell):
    status, text = shell(f"{command} --help")
    examples = text.partition("Example:")[2].strip().splitlines()
    assert status == 0
    assert examples
    assert examples[-1].strip().startswith(command)
    for line in examples:
        status, output = shell(line)
        assert status == 0, output
