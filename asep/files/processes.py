"""Process files: a `Process` as TOML. docs/processes.md defines the format. Nothing in one is run as code."""

from __future__ import annotations

import re
import reprlib
import tomllib
from collections.abc import Mapping
from typing import Any

from asep.files.atomic import FilePath, refusing
from transfer.core.errors import InputError
from transfer.core.process import Process

MAX_BYTES = 4_000_000

_ENCODINGS = {  # by how a file begins; UTF-32's mark starts with UTF-16's
    b"\xff\xfe\0\0": "utf-32",
    b"\0\0\xfe\xff": "utf-32",
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
}
_UNREADABLE = "\ufffd"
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
    with refusing("read", path), open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise InputError(f"it is longer than {MAX_BYTES // 10**6} MB; give a process file")
        return _checked(_parsed(_decoded(data)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def changed(entries: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The entries with changes, of which any that is no argument of `Process` sets a parameter."""
    arguments = {name: value for name, value in changes.items() if name in _TABLES + _SETTINGS}
    named = {name: value for name, value in changes.items() if name not in arguments}
    parameters = {**entries.get("parameters", {}), **(arguments.get("parameters") or {}), **named}
    return {**entries, **arguments, "parameters": parameters}


def _decoded(data: bytes) -> str:
    """The text, with plain spaces and line ends. A legacy code page does no harm in a comment."""
    encoding = next((name for mark, name in _ENCODINGS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = re.sub("[\ufeff\u200b]", "", data.decode(encoding, errors="replace")).rstrip("\x1a\0")
    return "\n".join(re.sub(r"[^\S\t]", " ", line) for line in re.split(r"\r*\n|\r", text))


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
        if name != "parameters" and (stray := table.keys() & _SETTINGS):
            raise InputError(f"{min(stray)} stands under [{name}]; move it above the first table")
    return entries
