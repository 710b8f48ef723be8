import pytest

from trialflow.protocol.draft import make_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.settings.protocol import ProtocolSettings
from trialflow.study_data.protocol import write_protocol


@pytest.fixture(scope="session")
def demo_protocol(tmp_path_factory):
    return write_protocol(tmp_path_factory.mktemp("protocol") / "protocol.pdf")


@pytest.fixture(scope="session")
def draft_of():
    def draft(path, extraction=None, decisions=None):
        found = extraction or extract(path)
        return make_draft(read_document(path), found, decisions or Decisions(), ProtocolSettings())

    return draft
