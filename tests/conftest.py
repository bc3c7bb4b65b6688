from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Other people's measurements and reference values, which the project may not carry."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the folder of third-party data is not beside the checkout")
    return folder


@pytest.fixture(autouse=True)
def _no_progress_lines(monkeypatch):
    """On a busy machine any job may be long, and what it writes to standard error must not depend on that."""
    monkeypatch.setattr("mnet.cli.progress.LINE_EVERY", 3600)
