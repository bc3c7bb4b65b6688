"""A long job shows its progress on standard error, and its results are what they would be without it."""

import re

import pytest

from mnet import progress
from tests.cli_runner import run

LINE = re.compile(r"\[\d+:\d\d:\d\d\] [A-Z].*")


@pytest.mark.parametrize(
    ("command", "options", "expected"),
    [
        (
            "identify",
            ["--monte-carlo", 200],
            ["step 1", "specimen 1/", "stiffness block 1/", "Monte Carlo 0/200"],
        ),
        ("modes", [], ["Solving", "mode 1/7", "searched for flexural-3", "stiffness block 1/"]),
        ("design", [], ["candidate 1/", "set 0/"]),
        ("tpa", ["--monte-carlo", 500], ["assembly: file", "line 0/241", "Monte Carlo 250/500"]),
        ("cantilever", [], ["file 1/2", "case 1/2"]),
        ("force", [], ["load mass 1/3", "frequency 16/17"]),
    ],
)
def test_each_long_loop_counts_its_rounds(tmp_path, monkeypatch, command, options, expected):
    seen = set()

    def note(task, key, value):
        vars(task)[key] = value
        if "done" in vars(task):
            seen.add(str(task))

    assert run("init", command, "job.toml", cwd=tmp_path).status == 0
    monkeypatch.setattr(progress.Task, "__setattr__", note)
    assert run(command, "job.toml", "--json", *options, cwd=tmp_path).status == 0
    assert [each for each in expected if each not in "\n".join(seen)] == []
    assert progress.current() == ()


def test_a_log_gets_lines_and_the_json_is_unchanged(tmp_path, monkeypatch):
    run("init", "tpa", "job.toml", cwd=tmp_path)
    quiet = run("tpa", "job.toml", "--json", "--monte-carlo", 2000, cwd=tmp_path)
    monkeypatch.setattr("mnet.cli.progress.LINE_EVERY", 0.002)
    logged = run("tpa", "job.toml", "--json", "--monte-carlo", 2000, cwd=tmp_path)
    assert (quiet.stderr, logged.json()) == ("", quiet.json())
    assert all(map(LINE.fullmatch, logged.stderr.splitlines()))
    assert re.search(r"Analysing, .*Monte Carlo [\d,]+/2,000", logged.stderr)


def test_a_refusal_leaves_no_task_behind(tmp_path):
    (tmp_path / "job.toml").write_text('frfs.A.files = ["absent.uff"]\nforces.frf = "A"\n')
    assert run("tpa", "job.toml", cwd=tmp_path).status == 2
    assert progress.current() == ()
