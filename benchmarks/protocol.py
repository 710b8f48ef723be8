"""A whole protocol, from the PDF to every output and the report, beside pdfplumber reading only its text.

usage: python benchmarks/protocol.py [FILE.pdf ...]      By default, the demo's protocol.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pdfplumber

from trialflow.protocol.draft import make_draft, write_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.report.protocol import write_report
from trialflow.settings.protocol import ProtocolSettings
from trialflow.study_data.protocol import write_protocol


def whole_protocol(protocol: Path, results: Path) -> None:
    settings = ProtocolSettings()
    draft = make_draft(read_document(protocol), extract(protocol), Decisions(), settings)
    write_draft(results / "protocol", draft)
    write_report(results, "benchmark", draft, settings, None, None)


def text_alone(protocol: Path, _results: Path) -> None:
    with pdfplumber.open(protocol) as pdf:
        for page in pdf.pages:
            page.extract_text()
            page.close()


def cpu_seconds(work: Callable[[Path, Path], None], protocol: Path, results: Path) -> float:
    start = time.process_time()
    work(protocol, results)
    return time.process_time() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        results = Path(scratch)
        for work in (whole_protocol, text_alone):  # Neither is timed while it loads its tables.
            work(write_protocol(results / "first.pdf"), results)
        ours = theirs = 0.0
        for protocol in [Path(name) for name in sys.argv[1:]] or [write_protocol(results / "demo.pdf")]:
            own, peer = (cpu_seconds(work, protocol, results) for work in (whole_protocol, text_alone))
            ours, theirs = ours + own, theirs + peer
            name, pages = f"{protocol.parent.name}/{protocol.name}", len(read_document(protocol).pages)
            print(f"{name:42} {pages:4} pages  trialflow {own:5.2f} s  pdfplumber {peer:5.2f} s  {own / peer:.2f}")
        print(f"In all: trialflow {ours:.1f} s, pdfplumber {theirs:.1f} s, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
