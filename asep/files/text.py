"""A text file as people and spreadsheets save it: in any encoding, with any line ends, and with comments."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import reprlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from asep.files.atomic import FilePath, refusing
from transfer.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SHEET_ERROR = r"N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|ZAHL!|WERT!|NV\b"
_COMMENT = re.compile(rf"(^|(?<=[\s\d]))#(?!{SHEET_ERROR}).*|(^|\s)(!|//).*|^\s*(%|```|sep=.\s*$).*|\s%\s.*")
_QUOTED_LINE = re.compile(r'^"([^",;]+)"$')
_QUOTED_CELL = re.compile(
    r'^ *#.*|(?:^|(?<=[,;\t])) *"(?![,;\t])(?:[^"]|"")*+"(?= *(?:[,;\t]|$))', re.MULTILINE
)


@dataclass(frozen=True)
class Line:
    """A line's number in the file, its text without a comment, and whether an empty line follows it.

    `comment` holds the lines of comment that stand between it and the line before.
    """

    number: int
    text: str
    set_apart: bool
    comment: tuple[str, ...] = ()

    def refusal(self, cause: str) -> InputError:
        """The error that names this line."""
        return InputError(f"line {self.number} ({reprlib.repr(self.text.strip())}): {cause}")


@contextmanager
def reading(path: FilePath, megabytes: int) -> Iterator[str]:
    """The text of a file, which may be packed with gzip. Refusals inside the block name the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {reprlib.repr(path)}")
    limit = megabytes * 10**6
    with refusing("read", path), open(path, "rb") as file:
        try:
            data = (gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file).read(limit + 1)
        except (EOFError, zlib.error):
            raise InputError(f"cannot read {path}: the archive is damaged; fetch it again") from None
    try:
        if len(data) > limit:
            raise InputError(f"it is longer than {megabytes} MB; cut it to the part that you need")
        yield _decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def content_lines(text: str, ignored: re.Pattern[str] | None) -> list[Line]:
    """The lines that hold more than a comment, and are not ignored. A quoted line break is a space."""
    texts = [*_QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n"), ""]
    lines, number = [], 1
    comment: list[str] = []
    for at, whole in enumerate(texts):
        kept = _QUOTED_LINE.sub(r"\1", _COMMENT.sub("", whole.replace("\r", " ")).rstrip(" \t,;"))
        if re.fullmatch(r'[\s,;]*|""([,;\t]"")+', kept):
            comment += filter(None, [whole.strip(" \t,;#%!/")])
        elif not (ignored and ignored.fullmatch(kept)):
            lines.append(Line(number, kept, not texts[at + 1].strip(" \t,;"), tuple(comment)))
            comment = []
        number += 1 + whole.count("\r")
    return lines


def _decode(data: bytes) -> str:
    """Digits and separators are the same in UTF-8 and in every legacy code page; labels do not matter."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY")):
        raise InputError("it is a workbook or another binary file; save it as CSV or plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r\n?", "\n", text)
