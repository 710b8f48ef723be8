"""A study's protocol, and the funnel of its eligibility criteria."""

from fastapi import APIRouter, Response

from trialflow.interfaces.web.rendering import page
from trialflow.interfaces.web.service import Reader
from trialflow.interfaces.web.snapshot import Row
from trialflow.protocol.extraction import FILE_NAME, Extraction, load_extraction
from trialflow.report.figures import BLUE, Figure, label
from trialflow.tables.read import read_tables

router = APIRouter()


@router.get("/studies/{study:name}/protocol")
def protocol(visitor: Reader, study: str) -> Response:
    known = visitor.study(study)
    content: Row = {"modules": {}, "steps": [], "schedules": known.document("protocol/soa.json").get("tables", [])}
    if known.files and (known.files.results / "protocol" / FILE_NAME).is_file():
        content["modules"] = values_by_module(load_extraction(known.files.results))
    if known.files and (funnel := known.files.results / "eligibility" / "funnel.csv").is_file():
        content["steps"] = read_tables(funnel)[0].frame.fillna("").to_dict("records")
    return page(visitor, "protocol.html", study=study, funnel=_funnel(content["steps"]), **content)


def values_by_module(extraction: Extraction) -> dict[str, list[Row]]:
    modules: dict[str, list[Row]] = {name: [] for name in extraction.modules}
    for path, value in extraction.values():
        module, _, place = path.partition(".")
        modules[module].append({"path": path, "place": place.replace(".", " "), "value": value})
    return modules


def _funnel(steps: list[Row]) -> Figure:
    """A count that is withheld, as too small, has its text and no bar."""
    counts = [float(step["remaining"]) if step["remaining"].replace(".", "", 1).isdecimal() else 0 for step in steps]
    names = [label(step["criterion"][:60]) for step in steps]
    bars = {"type": "bar", "orientation": "h", "x": counts, "marker": {"color": BLUE}, "hoverinfo": "skip"}
    texts = {"text": [label(step["remaining"]) for step in steps], "textposition": "outside", "cliponaxis": False}
    yaxis = {"autorange": "reversed", "tickvals": list(range(len(steps))), "ticktext": names}
    return {"data": [bars | texts], "layout": {"yaxis": yaxis, "xaxis": {"title": {"text": "People remaining"}}}}
