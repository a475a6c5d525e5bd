"""Process files: a `Process` as TOML. docs/processes.md defines the format. Nothing in one is run as code."""

from __future__ import annotations

import re
import reprlib
import tomllib
from collections.abc import Mapping
from typing import Any

from asep.files.atomic import FilePath
from asep.files.text import reading
from transfer.core.errors import InputError
from transfer.core.process import Process

_MEGABYTES = 4
_UNREADABLE = "\ufffd"  # stands for a letter of a legacy code page, which does no harm in a comment
_HINTS = (
    ("[“”„‘’]", 'use straight quotes, as in "10 -> 01"'),  # noqa: RUF001
    (r"""^[^"'#=]*(->|→)""", 'put the rule in quotes, as in "10 -> 01" = 1'),
    (r"=\s*\d+,\d", "write a decimal point, as in 0.5"),
    (r"=\s*(\d+\s*/\s*\d+|\.\d+|\d+\.)\s*(#|$)", 'put the number in quotes, as in "3/4"'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"""=\s*[^"'\s][^"']*$""", 'put text in quotes, as in states = "012" or "10 -> 01" = "p"'),
    ("", 'write a line as in states = "012", [bulk] or "10 -> 01" = 1'),
)
_TABLES = ("bulk", "left", "right", "parameters", "sites")
_SETTINGS = ("n", "states", "update", "ring", "start")


def read_process(path: FilePath, n: int | None = None, **changes: Any) -> Process:
    """The process in a TOML file, whose entries are the arguments of `Process`.

    Parameters
    ----------
    path
        The file. Its numbers are exact: 0.2 is 1/5.
    n
        The number of sites, in place of the file's.
    **changes
        Other arguments of `Process`, such as `update` or `start`, and values of named parameters.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("ring.toml").write_text('ring = true \\n start = "10" \\n [bulk] \\n "10 -> 01" = "p"')
    >>> read_process("ring.toml", 6, p=0.2).parameters
    {'p': Fraction(1, 5)}
    """
    entries = read_entries(path)
    try:
        return Process.from_dict(changed(entries, changes if n is None else {"n": n, **changes}))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_entries(path: FilePath) -> dict[str, Any]:
    """What a process file holds, which may still lack the size and the values of parameters."""
    with reading(path, _MEGABYTES) as text:
        return _checked(_parsed(re.sub(r"[^\S\t\n]", " ", text.replace("\u200b", ""))))  # plain spaces


def changed(entries: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The entries with changes, of which any that is no argument of `Process` sets a parameter."""
    arguments = {name: value for name, value in changes.items() if name in _TABLES + _SETTINGS}
    named = {name: value for name, value in changes.items() if name not in arguments}
    parameters = {**entries.get("parameters", {}), **(arguments.get("parameters") or {}), **named}
    return {**entries, **arguments, "parameters": parameters}


def _parsed(text: str) -> dict[str, Any]:
    try:  # a float stays text, to be read exactly
        return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        number = min(int(found[0]), len(lines)) if (found := re.search(r"\d+", place)) else len(lines)
        line = lines[number - 1].strip()
        if "overwrite" in cause or "twice" in cause:
            cause = "it stands twice; keep one"
        else:
            cause = "it is not TOML; " + next(hint for pattern, hint in _HINTS if re.search(pattern, line))
        raise InputError(f"line {number} ({reprlib.repr(line)}): {cause}") from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply or has too long a number; give a process file") from None


def _checked(entries: dict[str, Any]) -> dict[str, Any]:
    """Refuse what TOML accepts, but reads in another way than the writer meant."""
    if _UNREADABLE in repr(entries):
        raise InputError("it has a character that is not in UTF-8; save it as UTF-8")
    if rule := next((key for key in entries if "->" in key), None):
        raise InputError(f"the rule {rule!r} has no place; put [bulk], [left] or [right] above it")
    for name in _TABLES:
        table = entries.get(name, {})
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a table; write [{name}] on a line, and its entries below")
        if stray := (table.keys() & _SETTINGS) - (_values(entries) if name == "parameters" else set()):
            raise InputError(f"{min(stray)} stands under [{name}]; move it above the first table")
    return entries


def _values(table: Mapping[str, Any]) -> set[str]:
    """The values in a table and in those inside it, as text."""
    parts = (_values(value) if isinstance(value, dict) else {str(value)} for value in table.values())
    return set().union(*parts)
