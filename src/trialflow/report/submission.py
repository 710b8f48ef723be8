"""The two pages of the submission package."""

from pathlib import Path

from trialflow.report.pages import write_page
from trialflow.submission.completion import Assurance
from trialflow.submission.contents import CHECKSUMS, DRAFT_NOTE, SPECIFICATION, Definitions
from trialflow.submission.define_reader import read_define
from trialflow.submission.metadata import DEFINE_FILE, DOCUMENTS, STYLESHEET

DEFINE_PAGE, COMPLETION_PAGE = "define.html", "completion.html"
_PURPOSES = DOCUMENTS | {
    DEFINE_FILE: "The data definitions, in Define-XML 2.1",
    DEFINE_PAGE: "The same, for reading",
    SPECIFICATION: "The same, in the sheet layout of Pinnacle 21",
    STYLESHEET: "CDISC's stylesheet for define.xml",
    CHECKSUMS: "The SHA-256 of every other file. Check them with sha256sum -c SHA256SUMS.",
    DRAFT_NOTE: "Says that the package is a draft",
}


def write_define_page(package: Path) -> Path:
    """From the package's define.xml alone, so that the page shows what a reviewer's tools will see."""
    return write_page(package / DEFINE_PAGE, "define.html", define=read_define(package / DEFINE_FILE), titles=DOCUMENTS)


def write_completion_report(package: Path, definitions: Definitions, assurance: Assurance) -> Path:
    present = {*definitions.files, DEFINE_PAGE, CHECKSUMS}
    return write_page(
        package / COMPLETION_PAGE,
        "completion.html",
        define=read_define(package / DEFINE_FILE),
        definitions=definitions,
        assurance=assurance,
        purposes={name: purpose for name, purpose in _PURPOSES.items() if name in present},
    )
