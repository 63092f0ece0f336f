"""Writing a file so that it holds either all of the new content or all of the old."""

import contextlib
import errno
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO

_STREAMS = {"/dev/stdout": "/dev/fd/1", "/dev/stderr": "/dev/fd/2"}


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary stream whose content takes the place of `path` if the block ends without an error.

    A link is followed, and an existing file keeps its permissions, its owner and its other names. A device, a pipe or
    a stream such as /dev/stdout is written directly.
    """
    path = os.fspath(path)
    old = os.stat(path) if os.path.exists(path) else None
    if old and (descriptor := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", _STREAMS.get(path, path))):
        # Opening it by name would start again from the top of a file that the shell is appending to.
        with open(os.dup(int(descriptor[1])), "wb") as stream:
            yield stream
        return
    if old and not stat.S_ISREG(old.st_mode):
        with open(path, "wb") as stream:
            yield stream
        return
    # A rename needs only the folder's permission, and would defeat a file that was made read-only.
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)

    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".mrlframe-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            may_rename = old is None or _take_over(draft, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if may_rename:
            os.replace(draft, target)
        else:
            shutil.copyfile(draft, target)
    except OSError as error:
        if error.filename == draft:
            raise OSError(error.errno, error.strerror, path) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def _take_over(draft: str, old: os.stat_result) -> bool:
    """Give the draft the old file's owner and permissions, and tell whether a rename would then lose nothing."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.chown(draft, old.st_uid, old.st_gid)
    os.chmod(draft, stat.S_IMODE(old.st_mode))
    new = os.stat(draft)
    return old.st_nlink <= 1 and (new.st_uid, new.st_gid) == (old.st_uid, old.st_gid)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace the file at `path` by `text`, in UTF-8."""
    with replacing(path) as stream:
        stream.write(text.encode())
