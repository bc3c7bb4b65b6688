"""Long jobs go to worker processes, and give what they give in one."""

import os

import pytest

from mnet.cli import cores
from tests.cli_runner import run

pytestmark = pytest.mark.skipif(cores.Cores()._workers < 2, reason="needs two cores")

TABLE = """\
name,L (mm),b (mm),t (mm),m (g),flexural-1 (Hz),torsional-1 (Hz)
a,100,20,1.5,23.4,781.24,2356.6
swapped,100,20,1.5,23.4,2356.6,781.24
c,100,20,1.5,23.4,790.0,2380.0
"""


def process_id(_):
    return os.getpid()


def test_a_short_job_stays_in_its_process():
    with cores.Cores() as executor:
        assert set(executor.map(process_id, range(5))) == {os.getpid()}


def test_a_long_one_moves_out(monkeypatch):
    monkeypatch.setattr(cores, "_PATIENCE", 1e-12)
    with cores.Cores() as executor:
        first, *others = executor.map(process_id, range(5))
    assert first == os.getpid() and first not in others


@pytest.mark.parametrize(
    ("command", "file", "status"),
    [
        ("identify", "specimens/coated-steel.toml", 0),
        ("modes", "models/coated-steel-candidates.toml", 0),
        ("identify", "bars.csv", 2),
    ],
)
def test_workers_change_nothing(command, file, status, root, tmp_path, monkeypatch):
    (tmp_path / "bars.csv").write_text(TABLE, encoding="utf-8")
    path = (tmp_path if file == "bars.csv" else root) / file
    runs = []
    for patience in (float("inf"), 0):
        monkeypatch.setattr(cores, "_PATIENCE", patience)
        runs.append(run(command, path))
    assert runs[0].stdout and runs[0].status == status
    assert runs[1] == runs[0]
