"""What every command promises: its starter runs, and it fails with one message and a status."""

import os
import re
import signal
import subprocess
import sys

import pytest

from mnet.cli import main
from mnet.cli.common import METHODS
from mnet.errors import NoAnswerError
from mnet.io import audio
from tests.cli_runner import run


def start(method, folder):
    """The starter's main file, as `mnet init` names it."""
    return re.search(rf"Next: mnet {method} (\S+)", run("init", method, cwd=folder).stdout)[1]


def process(*arguments, root, cwd, **environment):
    environment = {**os.environ, "PYTHONPATH": str(root), "MNET_DEBUG": "", **environment}
    return {"args": [sys.executable, *arguments], "cwd": cwd, "env": environment}


def failing(monkeypatch, error):
    def analyse(*arguments, **options):
        raise error

    monkeypatch.setattr(audio, "analyse_recording", analyse)


@pytest.mark.parametrize("method", METHODS)
def test_every_starter_runs_and_gives_json_and_a_report(method, tmp_path):
    name = start(method, tmp_path)
    done = run(method, name, "--json", "--report", "r.html", cwd=tmp_path)
    assert (done.status, done.stderr) == (0, "")
    assert done.json()["format"] == 1
    assert isinstance(done.json()["warnings"], list)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert f"SHA-256 of {name}" in page
    assert str(tmp_path) not in page
    assert all(link.startswith("data:image/") for link in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("content", [None, b"", b"\x00\xff\x89 junk"], ids=["absent", "empty", "junk"])
def test_a_bad_file_is_one_message_and_status_2(method, content, tmp_path):
    if content is not None:
        (tmp_path / "in.toml").write_bytes(content)
    done = run(method, "in.toml", "--json", "--report", "r.html", cwd=tmp_path)
    assert (done.status, done.stdout) == (2, "")
    assert done.stderr.startswith("mnet: in.toml: ")
    assert not (tmp_path / "r.html").exists()


@pytest.mark.parametrize(("error", "status"), [(NoAnswerError("none"), 3), (KeyboardInterrupt(), 130)])
def test_exit_statuses(error, status, monkeypatch):
    failing(monkeypatch, error)
    done = run("tap", "a.wav")
    assert (done.status, done.stdout, done.stderr.count("\n")) == (status, "", 1)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (ZeroDivisionError("by\x1b[2J zero"), 1, r"unexpected ZeroDivisionError: by\x1b[2J zero."),
        (MemoryError(), 2, "there is not enough memory"),
    ],
)
def test_a_fault_shows_no_traceback(error, status, words, monkeypatch, capsys):
    failing(monkeypatch, error)
    monkeypatch.delenv("MNET_DEBUG", raising=False)
    with pytest.raises(SystemExit) as stop:
        main(["tap", "a.wav"])
    assert stop.value.code == status
    assert capsys.readouterr().err.startswith(f"mnet: a.wav: {words}")


@pytest.mark.parametrize("words", [["tapp"], ["tap"], ["tap", "a", "--jsn"], ["init", "identfy"]])
def test_a_slip_on_the_command_line_is_status_2(words, tmp_path):
    done = run(*words, cwd=tmp_path)
    assert (done.status, done.stdout) == (2, "")
    assert done.stderr


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_argument_is_named(method):
    done = run(method)
    assert (done.status, done.stdout) == (2, "")
    assert "Missing argument 'FILE'" in done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--report", "tap.wav"], "it is an input"),
        (["--report", "notes.txt"], "not HTML"),
        (["--report", "no/r.html"], "folder does not exist"),
        (["--report", "."], "it is a folder"),
        (["--report", "a.csv", "--export", "a.csv"], "two outputs"),
        (["--export", "a.pdf"], ".csv"),
    ],
)
def test_outputs_are_checked_before_the_work(options, words, tmp_path, monkeypatch):
    failing(monkeypatch, AssertionError("the work began"))
    for name in ("tap.wav", "notes.txt"):
        (tmp_path / name).write_text("kept")
    done = run("tap", "tap.wav", *options, cwd=tmp_path)
    assert done.status == 2
    assert words in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept", "kept"]


def test_init_names_files_and_replaces_none(tmp_path):
    assert "mnet identify study.toml" in run("init", cwd=tmp_path).stdout
    assert '"my bar.toml"' in run("init", "my bar.toml", cwd=tmp_path).stdout
    (tmp_path / "study.toml").write_text("mine")
    assert run("init", cwd=tmp_path).status == 2
    assert (tmp_path / "study.toml").read_text() == "mine"
    assert "tap.wav" in run("init", "tap", "tap.toml", cwd=tmp_path).stderr


def test_help_lists_every_command_and_loads_nothing_heavy(root, tmp_path):
    done = subprocess.run(
        **process("-X", "importtime", "-m", "mnet", "--help", root=root, cwd=tmp_path),
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(f"\n  {name} " in done.stdout for name in ("init", *METHODS))
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic", "pint", "matplotlib", "jinja2"}


def test_an_ascii_console_gets_the_tables_spelled_out(root, tmp_path):
    command = process(
        "-m", "mnet", "tap", start("tap", tmp_path), root=root, cwd=tmp_path, PYTHONIOENCODING="ascii"
    )
    done = subprocess.run(**command, capture_output=True, check=True)
    assert re.search(r"781\.2\d+ \+/- ", done.stdout.decode("ascii"))


_ENDLESS = """
import time
from mnet.cli import main
from mnet.io import audio

def analyse(path, *, progress, **options):
    progress(1, 2)
    time.sleep(60)

audio.analyse_recording = analyse
main(["tap", "a.wav", "--report", "r.html"])
"""


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_leaves_it_clean(root, tmp_path):
    ours, theirs = os.openpty()
    child = subprocess.Popen(
        **process("-c", _ENDLESS, root=root, cwd=tmp_path, TERM="xterm"),
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    os.close(theirs)
    shown = b""
    while b"50%" not in shown:
        shown += os.read(ours, 4096)
    child.send_signal(signal.SIGINT)
    while b"mnet: interrupted." not in shown:
        shown += os.read(ours, 4096)
    assert child.wait() == 130
    os.close(ours)
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is shown again"
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []
