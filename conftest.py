"""The doctests' examples name files as they lie in the checkout, and may write files of their own."""

import os
import shutil
from pathlib import Path

import pytest

# The matrices are small, and test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def _doctest_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        for name in ("specimens", "models", "examples"):
            shutil.copytree(Path(__file__).parent / name, folder / name)
        request.getfixturevalue("monkeypatch").chdir(folder)
