"""A study's protocol, and the funnel of its eligibility criteria."""

from fastapi import APIRouter, Response

from trialflow.eligibility.outputs import FOLDER, load_outputs
from trialflow.interfaces.web.rendering import page
from trialflow.interfaces.web.service import Reader
from trialflow.interfaces.web.snapshot import Row
from trialflow.protocol.extraction import FILE_NAME, Extraction, load_extraction
from trialflow.report.eligibility import headline
from trialflow.report.eligibility_figures import funnel_figure, height

router = APIRouter()


@router.get("/studies/{study:name}/protocol")
def protocol(visitor: Reader, study: str) -> Response:
    known = visitor.study(study)
    content: Row = {"modules": {}, "funnel": None, "schedules": known.document("protocol/soa.json").get("tables", [])}
    if known.files and (known.files.results / "protocol" / FILE_NAME).is_file():
        content["modules"] = values_by_module(load_extraction(known.files.results))
    if known.files and (known.files.results / FOLDER / "funnel.json").is_file():
        _, funnel, _ = load_outputs(known.files.results)
        figure = funnel_figure(funnel)
        content |= {"funnel": funnel, "headline": headline(funnel), "figure": figure, "height": height(figure)}
    return page(visitor, "protocol.html", study=study, **content)


def values_by_module(extraction: Extraction) -> dict[str, list[Row]]:
    modules: dict[str, list[Row]] = {name: [] for name in extraction.modules}
    for path, value in extraction.values():
        module, _, place = path.partition(".")
        modules[module].append({"path": path, "place": place.replace(".", " "), "value": value})
    return modules
