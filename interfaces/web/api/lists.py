"""The routes that give a page of a list."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.listing import MAX_PAGE_SIZE, PAGE_SIZE, Page, Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.lookups import find_site
from trialflow.interfaces.web.service import Anyone

router = APIRouter(tags=["Lists"])

# The path's parameters are filters too.
_ROUTES = {
    "/studies": ("studies", "Studies, the lowest DQI first"),
    "/studies/{study:name}/sites": ("sites", "A study's sites, the highest risk first"),
    "/studies/{study:name}/sites/{site:name}/patients": ("patients", "A site's patients"),
    "/sites": ("sites", "The sites of every study"),
    "/sites/{site:name}/patients": ("patients", "The patients of the sites that have this id"),
    "/patients": ("patients", "The patients of every study"),
    "/agents": ("agents", "Each agent's vote on each study"),
    "/agents/{agent:name}/signals": ("signals", "One agent's votes on studies and sites"),
    "/signals": ("signals", "Every agent's votes on studies and sites"),
    "/evidence": ("evidence", "The measures behind the agents' votes"),
    "/guardian/events": ("guardian", "What the guardian found"),
    "/kris": ("site_kris", "Key risk indicators by site"),
    "/qtls": ("qtls", "Quality tolerance limits"),
    "/flags": ("flags", "Statistical signals and flagged indicators"),
    "/rates": ("rates", "Bayesian rates"),
    "/labs": ("labs", "Laboratory results"),
    "/anomalies": ("anomalies", "Anomalous records"),
    "/deviations": ("deviations", "Protocol deviations"),
    "/findings": ("findings", "Conformance findings"),
    "/alerts": ("alerts", "Alerts, the open and most severe first"),
    "/queries": ("queries", "Queries put to sites"),
    "/notes": ("notes", "Review notes"),
    "/jobs": ("jobs", "Jobs, the newest first"),
    "/runs": ("runs", "The latest run of each pipeline"),
    "/signatures": ("signatures", "Signatures, and whether each still holds"),
    "/audit": ("audit", "The audit trail, the newest first"),
    "/users": ("users", "Accounts"),
    "/tokens": ("tokens", "Your tokens or, for an administrator, everyone's"),
}
_PAGING = {
    "page": {"type": "integer", "minimum": 1, "default": 1},
    "page_size": {"type": "integer", "minimum": 1, "maximum": MAX_PAGE_SIZE, "default": PAGE_SIZE},
    "q": {"type": "string", "description": "Text to find in any column."},
    "sort": {"type": "string", "description": "A column, with - before it for descending order."},
}


def _add(path: str, name: str, summary: str) -> None:
    listing = LISTINGS[name]

    def listed(visitor: Anyone, request: Request) -> Response:
        named, asked = request.path_params, Selection.parse(request.query_params)
        if "study" in named and "site" in named:
            find_site(visitor, named["study"], named["site"])
        found = select(visitor, name, listing, replace(asked, filters=asked.filters | named))
        for column, table in (("agent", "agents"), ("site", "sites")):
            if column in named and not found.total:
                known = select(visitor, table, LISTINGS[table], Selection({column: named[column]}, page_size=1))
                if not known.total:
                    raise not_found(f"{column} {named[column]}")
        # FastAPI would check every row against the model again, in another thread.
        return Response(found.model_dump_json(), media_type="application/json")

    schemas = {column: {"type": "string"} for column in listing.kinds} | _PAGING
    parameters = [
        {"name": key, "schema": schema} | ({"in": "path", "required": True} if f"{{{key}:" in path else {"in": "query"})
        for key, schema in schemas.items()
    ]
    router.get(path, name=name, summary=summary, response_model=Page, openapi_extra={"parameters": parameters})(listed)


for _path, (_name, _summary) in _ROUTES.items():
    _add(_path, _name, _summary)
