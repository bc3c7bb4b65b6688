"""A file is written whole or not at all, and never over an input."""

import errno
import os

import pytest

from mnet.errors import InputError
from mnet.io.output import replacing, write_text


@pytest.mark.parametrize(
    ("error", "seen"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_alone(tmp_path, error, seen):
    (tmp_path / "r.html").write_text("old")
    with pytest.raises(seen), replacing(tmp_path / "r.html") as scratch:
        scratch.write_text("half")
        raise error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(tmp_path, link):
    (tmp_path / "in.csv").write_text("data")
    try:
        link(tmp_path / "in.csv", tmp_path / "out.csv")
    except OSError:
        pytest.skip("links cannot be made here")
    with pytest.raises(InputError, match="it is an input"):
        write_text(tmp_path / "out.csv", "new", inputs=[tmp_path / "in.csv"])
    assert (tmp_path / "in.csv").read_text() == "data"


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "r.html"
    path.write_text("old")
    path.chmod(0o640)
    mode = path.stat().st_mode
    write_text(path, "µ")
    assert (path.read_bytes(), path.stat().st_mode) == ("µ".encode(), mode)
