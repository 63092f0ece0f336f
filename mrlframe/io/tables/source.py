"""From a path or a stream to a file that can be read more than once, and the encoding of its text."""

import codecs
import contextlib
import os
import re
import tempfile
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import attrs

from mrlframe.errors import DataError, ParameterError
from mrlframe.io.life_data.options import option
from mrlframe.io.tables.frame import is_frame

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

MOST_BYTES = 2_000_000_000
MOST_LINES = 20_000_000
"""Life data are held in memory, 32 bytes a row. A fleet is streamed and has no limit."""

_CHUNK = 1 << 20
# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKED = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMPRESSED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_MARKUP = re.compile(
    rb"[\s\x80-\xff]*(<\?xml|<!doctype|<!--|<(?:html|head|meta|body|style|div|table)\b|mime-version:)", re.IGNORECASE
)


@attrs.frozen
class Encoding:
    """How a file's bytes are text. `assumed` says that nothing but the failure of UTF-8 speaks for it."""

    name: str
    marked: bool
    assumed: bool
    lines: int


def name_of(source: Source) -> str:
    """Return what messages call a source."""
    if is_frame(source):
        return "the table"
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return "standard input" if name == "<stdin>" else name if isinstance(name, str) else "the stream"


@contextlib.contextmanager
def on_disk(source: Source, *, limited: bool) -> Iterator[str]:
    """Yield the path of a regular file with the source's bytes.

    What settles a decimal mark or the order of a date may be on the last line, so a pipe is copied first.
    """
    with contextlib.ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            if os.path.isfile(source):
                _require_size(os.path.getsize(source), limited)
                yield os.fspath(source)
                return
            source = stack.enter_context(open(source, "rb"))
        elif not hasattr(source, "read"):
            raise ParameterError(
                f"path must be a path, an open file, a data frame or a dict of columns, got {type(source).__name__}"
            )
        path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory(prefix="mrlframe-")), "input")
        with open(path, "wb") as copy:
            lines = 0
            while chunk := source.read(_CHUNK):
                chunk = chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk
                copy.write(chunk)
                lines += chunk.count(b"\n")
                _require_size(copy.tell(), limited, lines)
        yield path


def _require_size(size: int, limited: bool, lines: int = 0) -> None:
    if limited and (size > MOST_BYTES or lines > MOST_LINES):
        raise DataError(
            f"the file is over the limit of {MOST_LINES:,} lines or {MOST_BYTES / 1e9:g} GB; "
            "put equal rows together, with a count column"
        )


def is_workbook(path: str) -> bool:
    """Tell by the first bytes, since names such as export.xls are often given to text."""
    with open(path, "rb") as stream:
        return stream.read(4) in _WORKBOOKS


def encoding_of(path: str, given: str | None, *, limited: bool) -> Encoding:
    """Return the first likely encoding that decodes the whole file. A byte-order mark outranks `given`."""
    with open(path, "rb") as stream:
        head = stream.read(4096)
    if head.startswith(_COMPRESSED):
        raise DataError("the file is compressed; unpack it first")
    if markup := _MARKUP.match(head.replace(b"\0", b"")):
        language = "XML" if markup[1].lower() == b"<?xml" and b"<html" not in head.lower() else "HTML"
        raise DataError(
            f"the file is {language}, whatever its name; open it in a spreadsheet and save it as CSV or xlsx"
        )
    marked = [name for name in _MARKED if head.startswith("\ufeff".encode(name))]
    if marked or given:
        names = marked[:1] or [codecs.lookup(given or "").name]
    elif 4 * head.count(0) > len(head):
        names = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        names = ["utf-8", "cp1252", "latin-1"]
    for name in names:
        with contextlib.suppress(UnicodeError):
            return Encoding(name, bool(marked), name != names[0], _count_lines(path, name, limited))
    raise DataError(f"the file is not valid {names[0]} text; name its encoding with {option('encoding', 'NAME')}")


def _count_lines(path: str, encoding: str, limited: bool) -> int:
    lines = 0
    with open(path, encoding=encoding) as stream:
        while text := stream.read(_CHUNK):
            if "\0" in text:
                line = lines + 1 + text.count("\n", 0, text.index("\0"))
                raise DataError(f"line {line} has a null byte: the file is damaged, or neither text nor a workbook")
            lines += text.count("\n")
            _require_size(0, limited, lines)
    return lines + 1
