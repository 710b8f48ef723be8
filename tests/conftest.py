from pathlib import Path

import pytest
from hypothesis import settings

import trialflow  # noqa: F401  (switches telemetry off before any test imports Prefect)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference data and scorers beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public reference data is not beside this checkout, in ../shared")
    return folder
