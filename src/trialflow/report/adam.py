"""`report/adam.html`: populations, notes on the data and every derivation."""

import json
from pathlib import Path

from trialflow.adam.outputs import DERIVATIONS
from trialflow.report.pages import write_page


def write_report(results: Path, name: str, run: str, source: Path, counts: dict) -> Path:
    document = json.loads((results / "adam" / DERIVATIONS).read_bytes())
    files = {path.name for path in (results / "adam").iterdir()}
    content = {"name": name, "run": run, "source": source, "counts": counts, "files": files}
    return write_page(results / "report" / "adam.html", "adam.html", **document | content)
