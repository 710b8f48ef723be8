"""Files that leave: any list, de-identified SDTM, and what is written about a site or a subject."""

import io
import json
import re
import tempfile
import threading
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Literal

import pandas as pd
from fastapi import APIRouter, Request, Response

from trialflow.interfaces.web import lookups
from trialflow.interfaces.web.api.bodies import Body
from trialflow.interfaces.web.failures import Refusal, not_found
from trialflow.interfaces.web.listing import Listing, Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.service import Exporter, Reader, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.privacy.deidentify import Level
from trialflow.privacy.formats import Format
from trialflow.records.audit import now
from trialflow.records.roles import Permission
from trialflow.report.site_report import SIMULATED, draft_email, site_pdf
from trialflow.report.site_subject import narrative
from trialflow.sdtm.folder import find_sdtm
from trialflow.tables.csv_writer import write_csv
from trialflow.tables.xlsx import write_workbook
from trialflow.tasks import export as exporting

router = APIRouter(tags=["Exports"], default_response_class=Response)

MAX_ROWS = 200_000
_MEDIA = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "zip": "application/zip",
    "pdf": "application/pdf",
    "eml": "message/rfc822",
    "txt": "text/plain",
}
_exporting = threading.Lock()


class Deidentification(Body):
    study: str
    level: Level = "basic"
    format: Format = "csv"
    recipient: str = ""


def download(content: bytes, name: str, kind: str) -> Response:
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "-", name)[:100]
    return Response(
        content, headers={"Content-Disposition": f'attachment; filename="{plain}.{kind}"'}, media_type=_MEDIA[kind]
    )


def _marked(visitor: Visitor, name: str, *studies: str | None) -> str:
    """A file's name, which says so if it holds simulated data."""
    known = visitor.data.studies
    return "SIMULATED-" * any(known[study].is_simulated for study in studies if study in known) + name


@router.get("/export", summary="Every row of a list. It takes that list's filters, `q` and `sort`")
def export_list(
    visitor: Reader, request: Request, table: str = "studies", format: Literal["csv", "xlsx", "json"] = "csv"
) -> Response:
    if table not in LISTINGS:
        raise Refusal(422, f"there is no list {table}.", f"Choose from: {', '.join(LISTINGS)}.")
    asked = {name: value for name, value in request.query_params.items() if name not in ("table", "format")}
    rows = _exportable(visitor, table, LISTINGS[table], Selection.parse(request.query_params, "table", "format"))
    visitor.note_export(table, **asked)
    name = _marked(visitor, table, *{row.get("study") for row in rows})
    if format == "json":
        return download(json.dumps(rows, default=str).encode(), name, format)
    flat = [
        {key: json.dumps(value) if isinstance(value, dict) else value for key, value in row.items()} for row in rows
    ]
    frame = pd.DataFrame(flat, columns=list(rows[0] if rows else LISTINGS[table].kinds))
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / table
        if format == "csv":
            write_csv(frame, path)
        else:
            write_workbook(path, {table: frame})
        return download(path.read_bytes(), name, format)


def _exportable(visitor: Visitor, table: str, listing: Listing, selection: Selection) -> list[Row]:
    """The right to audit includes handing the trail on. Any other list takes `export` for each study in it."""
    permission: Permission = "audit" if listing.permission == "audit" else "export"
    if not visitor.may_somewhere(permission):
        visitor.require(permission)
    if select(visitor, table, listing, replace(selection, page=1, page_size=1)).total > MAX_ROWS:
        raise Refusal(413, f"that is more than {MAX_ROWS:,} rows.", "Filter it, or export the study's SDTM.")
    rows = select(visitor, table, listing, replace(selection, page=1, page_size=None)).items
    for study in {row.get("study") for row in rows}:
        visitor.require(permission, study)
    return rows


@router.post("/export", summary="A study's SDTM, de-identified, as a zip file with its certificate")
def export_sdtm(visitor: Exporter, body: Deidentification) -> Response:
    files = visitor.study(body.study, "export").require_files()
    blinded = not visitor.may("unblind", body.study)
    request = exporting.Request(body.level, visitor.name, files.settings.privacy, body.format, body.recipient, blinded)
    # The next export takes the place of this one, and may be unblinded.
    with _exporting, zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        certificate, folder = (
            exporting.export(find_sdtm(files), files.results, request),
            files.results / exporting.PIPELINE,
        )
        for name in (*certificate["files"], *(f"{exporting.CERTIFICATE}.{kind}" for kind in ("json", "html"))):
            archive.write(folder / name, name)
    return download(packed.getvalue(), _marked(visitor, f"{body.study}-{body.level}", body.study), "zip")


@router.get("/studies/{study:name}/sites/{site:name}/report", summary="A site's report, as PDF")
def report(visitor: Reader, study: str, site: str) -> Response:
    content = site_pdf(lookups.site_report(visitor, study, site), f"Made for {visitor.full_name} on {now()[:10]}.")
    visitor.note_export("site report", study=study, site=site)
    return download(content, f"{study}-{site}", "pdf")


@router.get("/studies/{study:name}/sites/{site:name}/email", summary="The draft of an email to a site")
def email(visitor: Reader, study: str, site: str) -> Response:
    found = lookups.site_report(visitor, study, site)
    return download(draft_email(found, visitor.full_name).as_bytes(), f"{study}-{site}", "eml")


@router.get("/studies/{study:name}/patients/{subject:name}/narrative", summary="A patient's narrative, with the notes")
def patient_narrative(visitor: Exporter, study: str, subject: str, site: str | None = None) -> Response:
    patient = lookups.find_subject(visitor, study, subject, site, "export")
    own = Selection({"study": study, "site": patient["site"] or "", "subject": patient["subject"]}, page_size=None)
    notes = select(visitor, "notes", LISTINGS["notes"], own).items
    written = [f"Note by {note['author']}, {note['time'][:10]}: {note['text']}" for note in reversed(notes)]
    warning = [SIMULATED] * visitor.study(study, "export").is_simulated
    text = "\n\n".join([*warning, *narrative(lookups.load_case(visitor, patient)), *written])
    visitor.note_export("narrative", study=study, subject=patient["subject"])
    return download(f"{text}\n".encode(), f"narrative-{patient['subject']}", "txt")


@router.get("/studies/{study:name}/spec", summary="The mapping spec, as a workbook")
def spec(visitor: Reader, study: str) -> Response:
    if not (path := visitor.study(study).require_files().results / "spec" / "spec.xlsx").is_file():
        raise not_found(f"spec of {study}")
    visitor.note_export("spec", study=study)
    return download(path.read_bytes(), f"{study}-spec", "xlsx")
