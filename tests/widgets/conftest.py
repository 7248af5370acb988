import pytest


@pytest.fixture(autouse=True)
def working_folder(tmp_path, monkeypatch):
    """Dropped files and reports are kept in the working folder."""
    monkeypatch.chdir(tmp_path)
