import pytest

from trialflow.flows import run_study
from trialflow.study_data.demo import write_demo


@pytest.fixture(scope="session")
def demo(server, tmp_path_factory):
    """A small demo study whose pipelines have run as a draft. Tests only read it."""
    write_demo(folder := tmp_path_factory.mktemp("demo"), subjects=40, sites=4)
    run_study(folder, draft=True)
    return folder
