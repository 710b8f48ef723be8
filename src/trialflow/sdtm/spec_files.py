"""The files in `spec/` that people read and edit."""

import datetime
from pathlib import Path

import yaml

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import hash_file, write_json, write_text
from trialflow.sdtm.comments import comment
from trialflow.sdtm.raw import RawTable, TableInfo
from trialflow.sdtm.review import Finding
from trialflow.sdtm.spec import Spec, load_spec, save_spec, spec_schema
from trialflow.sdtm.workbook import write_workbook


class Offer(Strict):
    """What a sign-off of `spec/spec.json` stands on."""

    format: int = 1
    spec_hash: str
    state: str
    basis: str
    workbook_hash: str
    tables: list[TableInfo]
    findings: list[Finding]

    def raw_tables(self, results: Path) -> list[RawTable]:
        return [RawTable(info, results) for info in self.tables]


def workbook_path(results: Path) -> Path:
    return results / "spec" / "spec.xlsx"


def load_offer(results: Path) -> tuple[Spec, Offer]:
    path = results / "spec" / "review.json"
    if not path.exists():
        raise InputError("holds no spec to review.", "Run `trialflow sdtm` on the study first.", file=results)
    spec, offer = load_spec(path.with_name("spec.json")), load_document(path, Offer)
    if spec.hash != offer.spec_hash:
        remedy = "Move your version elsewhere, run `trialflow sdtm` again, and give it to `trialflow review --spec`."
        raise InputError("was changed after it was checked.", remedy, file=path.with_name("spec.json"))
    return spec, offer


def publish_spec(results: Path, spec: Spec, basis: str, tables: list[TableInfo], findings: list[Finding]) -> None:
    folder, workbook = results / "spec", workbook_path(results)
    before = load_document(folder / "review.json", Offer) if (folder / "review.json").exists() else None
    digest = before.workbook_hash if before else ""
    if not before or not workbook.exists() or (before.spec_hash, before.state) != (spec.hash, spec.state):
        if workbook.exists() and hash_file(workbook) != digest:  # Someone's edits are in it.
            workbook.replace(folder / f"spec.edited-{datetime.datetime.now():%Y%m%d-%H%M%S}.xlsx")
        write_workbook(spec, workbook)
        digest = hash_file(workbook)
    save_spec(spec, folder / "spec.json")
    write_json(folder / "spec.schema.json", spec_schema())
    write_text(folder / "decisions.yaml", decisions_text(spec))
    offer = Offer(
        spec_hash=spec.hash, state=spec.state, basis=basis, workbook_hash=digest, tables=tables, findings=findings
    )
    write_json(folder / "review.json", offer.model_dump(mode="json"))


def decisions_text(spec: Spec) -> str:
    parts = ["# The answer to each decision. To change one, copy this file into the study folder and edit it there."]
    for decision in spec.decisions:
        lines = [comment("#", f"{decision.question} Rows affected: {decision.rows}.")]
        for option in decision.options:
            mark = " (recommended)" if option.id == decision.recommended else ""
            lines.append(comment("#  ", f"{option.id}: {option.label}{mark}"))
        parts.append("\n".join([*lines, yaml.safe_dump({decision.id: decision.chosen}, allow_unicode=True).strip()]))
    return "\n\n".join(parts) + "\n"
