import os

import pytest

from kept import fill, put


@pytest.fixture(scope="session")
def filled(tmp_path_factory):
    """Never to be changed."""
    return fill(tmp_path_factory.mktemp("filled") / "workspace").root


@pytest.fixture
def home(filled, workspace):
    return put(filled, workspace.root)


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
