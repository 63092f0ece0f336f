"""The files that a command is asked to write, checked before the work that fills them."""

import errno
import os
import re
import sys
import tempfile
from collections.abc import Iterable

from mrlframe.errors import ParameterError

GROUP = "{group}"
_LONGEST_NAME = 80
_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]", re.IGNORECASE)
"""On Windows these names are devices, in any folder and with any extension."""


def for_groups(pattern: str, groups: Iterable[str]) -> dict[str, str]:
    """Return a path for each group. A name comes from a file, so it keeps only letters, digits and hyphens."""
    if GROUP not in pattern:
        raise ParameterError(f"with --by, --save needs {GROUP} in its name, as in 'model-{GROUP}.json', got {pattern}")
    paths, taken = {}, set()
    for group in groups:
        name = stem = re.sub(r"[^\w-]+", "_", group).encode()[:_LONGEST_NAME].decode(errors="ignore") or "_"
        if _DEVICE.fullmatch(name):
            name = stem = f"{name}_"
        copy = 1
        # Some file systems ignore the letter case.
        while name.casefold() in taken:
            name = f"{stem}-{(copy := copy + 1)}"
        taken.add(name.casefold())
        paths[group] = pattern.replace(GROUP, name)
    return paths


def require_writable(outputs: Iterable[tuple[str, str | None]], *sources: str | None) -> None:
    """Refuse any of the options' paths that cannot be written, or that is an input or another of them."""
    owners = {_identity(sys.stdin if source == "-" else source): "the input" for source in sources if source}
    if any(os.path.isfile(source) and _identity(source) == _identity(sys.stdout) for source in sources if source):
        raise ParameterError("standard output would overwrite the input; choose another file")
    for option, path in outputs:
        if path is None:
            continue
        if path in ("", "-"):
            raise ParameterError(f"{option} needs the name of a file, got {path!r}")
        if owner := owners.get(identity := _identity(path)):
            raise ParameterError(f"{option} {path} would overwrite {owner}; choose another file")
        owners[identity] = f"the file of {option}"
        if fault := _fault(path):
            raise ParameterError(f"{option} {path} cannot be written: {os.strerror(fault)}")


def _identity(file: object) -> object:
    """Return what is the same for every name of a file, links included."""
    try:
        found = os.stat(file if isinstance(file, str) else getattr(file, "fileno", lambda: -1)())
    except (OSError, ValueError):
        return os.path.realpath(file) if isinstance(file, str) else None
    return found.st_dev, found.st_ino


def _fault(path: str) -> int | None:
    if os.path.isdir(path) or path.endswith(os.sep):
        return errno.EISDIR
    if os.path.exists(path):
        if not os.access(path, os.W_OK):
            return errno.EACCES
        if not os.path.isfile(path):
            return None
    try:
        # Only a trial shows a read-only disk, or a folder that takes no files whatever its permissions say.
        with tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))):
            return None
    except OSError as error:
        return error.errno
