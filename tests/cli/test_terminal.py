import io
import sys

import pytest

from mrlframe.cli import terminal

HEADINGS = ["family", "parameters", "AIC"]
ROWS = [["exponentiated_weibull", "shape=1.23456, scale=1.5e+09, power=0.25", "420.193"], ["gamma", "", "7.5"]]


def shown(monkeypatch, rows, *, columns=None, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(stream, "isatty", lambda: columns is not None)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setenv("COLUMNS", str(columns or 20))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("TTY_COMPATIBLE", "0")
    terminal.show_table(HEADINGS, rows, right=["AIC"])
    return stream.buffer.getvalue().decode(encoding).splitlines()


def test_in_a_pipe_a_row_is_one_line(monkeypatch):
    _, _, first, second = shown(monkeypatch, ROWS)
    assert first == "  ".join(ROWS[0])
    assert (second.split(), len(second)) == (["gamma", "7.5"], len(first))


def test_a_pipe_gets_no_colour(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    terminal.show_table(HEADINGS, ROWS)
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.parametrize("columns", [5, 30, 45, 46, 47, 60, 200])
def test_no_word_is_cut_on_any_terminal(columns, monkeypatch):
    lines = shown(monkeypatch, ROWS, columns=columns)
    assert {word for row in ROWS for cell in row for word in cell.split()} <= set(" ".join(lines).split())
    assert max(map(len, lines)) <= columns or lines[0] == "family: exponentiated_weibull"


def test_text_is_neither_markup_nor_control(monkeypatch):
    lines = shown(monkeypatch, [["[/bold] :smile:", "a\x1b[31m\x9b\u202eb\rc\nd", "\udcff"]])
    assert lines[2] == r"[/bold] :smile:  a\x1b[31m\x9b\u202eb\rc d  \udcff"


@pytest.mark.parametrize(("encoding", "expected"), [("ascii", r"\xc7a\u011flar"), ("cp1252", r"Ça\u011flar")])
def test_any_encoding_will_do(encoding, expected, monkeypatch):
    assert shown(monkeypatch, [["Çağlar", "", ""]], encoding=encoding)[2] == expected
