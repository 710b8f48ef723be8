"""What one run of the SDTM pipeline has found so far. The report and the artifacts are made from it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trialflow.conformance.summary import Tally as ConformanceTally
from trialflow.records.audit import Entry
from trialflow.sdtm.accounts import Tally
from trialflow.sdtm.compare import Comparison
from trialflow.sdtm.raw import RawTable, TableInfo
from trialflow.sdtm.review import Finding
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.study import Study


@dataclass
class Progress:
    study: Study
    run: str
    draft: bool
    force: bool
    actor: str = ""
    status: str = "running"
    message: str = ""
    infos: list[TableInfo] = field(default_factory=list)
    checks: list[dict[str, Any]] = field(default_factory=list)
    spec: Spec | None = None
    findings: list[Finding] = field(default_factory=list)
    verdicts: list[Entry] = field(default_factory=list)
    approval: Entry | None = None
    edited_programs: dict[str, str] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)
    problems: list[Tally] = field(default_factory=list)
    unmapped: list[Tally] = field(default_factory=list)
    conformance: ConformanceTally | None = None
    conformance_errors: list[str] = field(default_factory=list)
    package: list[Path] = field(default_factory=list)
    executed: list[str] = field(default_factory=list)
    reused: list[str] = field(default_factory=list)

    @property
    def results(self) -> Path:
        return self.study.results

    @property
    def tables(self) -> list[RawTable]:
        return [RawTable(info, self.results) for info in self.infos]

    @property
    def failed_checks(self) -> list[dict[str, Any]]:
        return [check for check in self.checks if check["outcome"] == "failed"]

    @property
    def report(self) -> Path:
        return self.results / "report" / "sdtm.html"
