import pytest


@pytest.fixture(autouse=True)
def user_standards(tmp_path, monkeypatch):
    """Keeps the tests away from the standards of whoever runs them."""
    monkeypatch.setenv("TRIALFLOW_STANDARDS", str(tmp_path / "user"))
    return tmp_path / "user"
