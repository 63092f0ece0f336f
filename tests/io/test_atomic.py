import os
import stat

import pytest

from mrlframe.io import atomic


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")

    def write():
        with atomic.replacing(path) as stream:
            stream.write(b"new")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_a_link_and_the_permissions_are_kept(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    path.chmod(0o600)
    (link := tmp_path / "link.csv").symlink_to(path)
    atomic.write_text(link, "né")
    assert (path.read_bytes(), link.is_symlink(), stat.S_IMODE(path.stat().st_mode)) == ("né".encode(), True, 0o600)


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    path = tmp_path / "missing" / "out.csv"
    with pytest.raises(FileNotFoundError) as caught:
        atomic.write_text(path, "new")
    assert caught.value.filename == str(path)


@pytest.mark.skipif(os.name != "posix", reason="needs owners and hard links")
def test_the_owner_and_the_other_names_are_kept(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    owner = path.stat().st_uid, path.stat().st_gid
    atomic.write_text(path, "newer")
    (twin := tmp_path / "twin.csv").hardlink_to(path)
    atomic.write_text(path, "new")
    assert (twin.read_text(), path.stat().st_uid, path.stat().st_gid) == ("new", *owner)


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_stream_that_appends_is_not_replaced(tmp_path):
    (path := tmp_path / "log").write_text("old ")
    with path.open("a") as log:
        atomic.write_text(f"/dev/fd/{log.fileno()}", "new")
    assert path.read_text() == "old new"
