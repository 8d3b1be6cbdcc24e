import io
import sys

from pcert._cli import console


class Terminal(io.StringIO):
    def isatty(self):
        return True


def read(monkeypatch, stream, moment):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(console, "MOMENT", moment)
    with console.reading("verifying", lambda: 200) as advance:
        if advance:
            advance(50)
        console.note("a note")
    return stream.getvalue()


def test_a_long_read_shows_a_bar_under_the_notes(monkeypatch):
    before, after = read(monkeypatch, Terminal(), 0).split("a note\n")
    assert "25%" in before
    assert before.endswith("\x1b[2K")
    assert "25%" in after


def test_there_is_no_bar_for_a_short_read_or_in_a_log(monkeypatch):
    assert read(monkeypatch, Terminal(), 3600) == "a note\n"
    assert read(monkeypatch, io.StringIO(), 0) == "a note\n"
