"""What every command shares: statuses, one-line messages, and a quiet end."""

import os
import signal
import subprocess
import sys
import warnings

import pytest

import mrlframe as mf
from mrlframe.cli import plugins, progress
from mrlframe.cli.main import main


def test_version_as_a_module():
    done = subprocess.run([sys.executable, "-m", "mrlframe", "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"mrlframe {mf.__version__}\n")


def test_no_arguments_list_the_commands(capsys):
    assert main([]) == 0
    assert "new-plugin" in capsys.readouterr().out


@pytest.mark.parametrize("argv", [["nonsense"], ["plugins", "--js"], ["check"], ["check", "weibull", "--draws", "x"]])
def test_bad_arguments_get_one_line(argv, capsys):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("mrlframe: error: ")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (mf.DataError("row 3\nis \x1b[2Jbad"), 2, "mrlframe: error: row 3 is \\x1b[2Jbad\n"),
        (FileNotFoundError(2, "No such file", "a.csv"), 2, "mrlframe: error: a.csv: No such file\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_an_expected_fault_has_no_traceback(error, status, message, monkeypatch, capsys):
    def run(arguments):
        raise error

    monkeypatch.setattr(plugins, "run", run)
    assert main(["plugins"]) == status
    assert capsys.readouterr() == ("", message)


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(monkeypatch, capsys):
    monkeypatch.setattr(plugins, "run", lambda _: warnings.warn("in\ndoubt", mf.AccuracyWarning, stacklevel=1) or 0)
    assert main(["plugins"]) == 0
    assert capsys.readouterr() == ("", "mrlframe: warning: in doubt\n")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "mrlframe", "plugins"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_dead_worker_is_one_line(monkeypatch, capsys):
    def run(arguments):
        with progress.workers(2) as pool:
            pool.submit(os._exit, 9).result()

    monkeypatch.setattr(plugins, "run", run)
    assert main(["plugins"]) == 1
    assert capsys.readouterr().err.startswith("mrlframe: error: a worker process died")


@pytest.mark.skipif(sys.platform == "win32", reason="a signal there has another status")
def test_ctrl_c_while_numpy_is_imported_ends_it_at_once(tmp_path):
    (tmp_path / "numpy.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    start = "import signal; signal.signal(2, signal.default_int_handler); from mrlframe.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", start, "plugins"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")
