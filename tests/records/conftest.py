import pytest


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request, monkeypatch):
    """New records go to each kind of database in turn."""
    if request.param == "postgresql":
        monkeypatch.setenv("TRIALFLOW_RECORDS_URL", request.getfixturevalue("postgresql"))
    return request.param
