import io
import threading

from fpbound.commands.progress import ERASE, Progress


class Screen(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.drawn.set()


def test_a_pipe_gets_nothing():
    pipe = io.StringIO()
    with Progress(pipe, interval=0.001) as progress:
        progress("solving")
        threading.Event().wait(0.02)
    assert pipe.getvalue() == ""


def test_a_terminal_gets_one_line_that_is_erased(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen = Screen()
    with Progress(screen, interval=0.001) as progress:
        progress("solving\n" + "x" * 200)
        assert screen.drawn.wait(30)
    *lines, last = screen.getvalue().split(ERASE)
    assert "solving x" in lines[1]
    assert max(map(len, lines)) < 80
    assert last == ""
