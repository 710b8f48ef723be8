"""The pages that cover every study that the visitor may read."""

from collections import Counter

import pandas as pd
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from trialflow.interfaces.web import record_rows
from trialflow.interfaces.web.addresses import address, site_address
from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.listing import Selection
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.rendering import counted, page, table
from trialflow.interfaces.web.service import Anyone, Reader, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.report import quality_figures
from trialflow.report.site_figures import country_code, dqi_trend, site_map
from trialflow.report.site_report import site_title

router = APIRouter()

_IN_SCOPE = "list_contains(?::VARCHAR[], study)"
_MOST_TRENDS = 8


@router.get("/")
def portfolio(visitor: Reader) -> Response:
    names, data = visitor.studies(), visitor.data
    studies = data.rows(f"FROM {{studies}} WHERE {_IN_SCOPE} ORDER BY dqi, study", names)
    scored, figures = [row for row in studies if row["health"]], {}
    if scored:
        dimensions = data.frame(f"FROM {{quality/dimensions}} WHERE site IS NULL AND {_IN_SCOPE}", names)
        lowest = [row["study"] for row in scored[:_MOST_TRENDS]]
        trends = data.frame(f"FROM {{quality/trends}} WHERE site IS NULL AND {_IN_SCOPE} ORDER BY time", lowest)
        figures = {"heat": quality_figures.heat_map(pd.DataFrame(scored), dimensions), "runs": trends["run"].nunique()}
        figures["trend"] = dqi_trend(trends)
    alerts = Counter(row["severity"] for row in record_rows.alerts(visitor) if row["status"] == "open")
    totals = {name: _total(studies, name) for name in ("sites", "subjects", "high_risk_sites", "sae_pending_count")}
    indices = [row["dqi"] for row in studies if row["dqi"] is not None]
    totals["dqi"] = sum(indices) / len(indices) if indices else None
    return page(visitor, "portfolio.html", studies=studies, scored=len(scored), totals=totals, alerts=alerts, **figures)


@router.get("/map")
def map_of_sites(visitor: Reader, study: str = "") -> Response:
    sites = visitor.data.rows(f"FROM {{sites}} WHERE {_IN_SCOPE}", _chosen(visitor, study))
    located = [row for row in sites if row["latitude"] is not None and row["longitude"] is not None]
    countries: dict[str | None, list[Row]] = {}
    for row in (each for each in sites if each["latitude"] is None or each["longitude"] is None):
        countries.setdefault(country_code(row["country"]), []).append(row)
    unplaced = len(countries.pop(None, []))
    places = [*map(_site_place, located), *(_country_place(code, rows, study) for code, rows in countries.items())]
    counts = {"located": len(located), "unplaced": unplaced, "by_country": len(sites) - len(located) - unplaced}
    statuses = Counter(row["enrolment_status"] for row in sites)
    return page(visitor, "map.html", study=study or None, figure=site_map(places), statuses=statuses, **counts)


@router.get("/agents")
def agents(visitor: Reader, study: str = "", agent: str = "") -> Response:
    _chosen(visitor, study)
    return page(visitor, "agents.html", study=study or None, agent=agent or None)


@router.get("/anomalies")
def anomalies(visitor: Reader, study: str = "") -> Response:
    _chosen(visitor, study)
    return page(visitor, "anomalies.html", study=study or None)


@router.get("/labs")
@router.get("/models")
@router.get("/protocol")
def in_a_study(visitor: Reader, request: Request) -> Response:
    """These pages are of one study. With several to choose from, the visitor is asked."""
    name = request.scope["path"].strip("/")
    folders = {
        "labs": ("sdtm", "validation", "monitoring"),
        "models": ("monitoring",),
        "protocol": ("protocol", "eligibility"),
    }
    own = {study: files for study in visitor.studies() if (files := visitor.data.studies[study].files)}
    having = [study for study, files in own.items() if any((files.results / each).is_dir() for each in folders[name])]
    if len(having) == 1:
        return RedirectResponse(address("studies", having[0], name), 303)
    return page(visitor, "choose.html", section=name, having=having)


@router.get("/tables/{name}")
def whole_table(visitor: Anyone, request: Request, name: str) -> Response:
    """A page's script asks for the table alone."""
    if name not in LISTINGS:
        raise not_found(f"list {name}")
    shown = table(visitor, name, selection := Selection.parse(request.query_params))
    if "x-fragment" in request.headers:
        return HTMLResponse(shown)
    return page(visitor, "list.html", name=name, filters=selection.filters, shown=shown)


def _chosen(visitor: Visitor, study: str) -> tuple[str, ...]:
    return (visitor.study(study).name,) if study else visitor.studies()


def _total(rows: list[Row], name: str) -> float | None:
    known = [row[name] for row in rows if row[name] is not None]
    return sum(known) if known else None


def _site_place(site: Row) -> Row:
    text = f"{site['study']}, {site_title(site['site'])}: {_enrolled(site['enrolled'], site['expected'])}"
    return site | {"text": text, "status": site["enrolment_status"], "link": site_address(site)}


def _country_place(code: str | None, sites: list[Row], study: str) -> Row:
    """The mark is that of the country's worst site, so that a total does not hide it."""
    statuses, enrolled = {site["enrolment_status"] for site in sites}, _total(sites, "enrolled")
    is_overdue = any(site["enrolled"] == 0 and site["expected"] for site in sites)
    order = ["behind", *["not started"] * is_overdue, "at risk", "on track", "no target", "not started"]
    status = next(each for each in order if each in statuses)
    text = f"{sites[0]['country']}, {counted(len(sites), 'site')}: {_enrolled(enrolled, None)}"
    link = address("tables", "sites", country=sites[0]["country"], study=study or None)
    return {"code": code, "enrolled": enrolled, "status": status, "text": text, "link": link}


def _enrolled(enrolled: float | None, expected: float | None) -> str:
    if enrolled is None:
        return "enrolment unknown"
    return f"{enrolled:,.0f} enrolled" + (f" of {expected:,.0f} expected" if expected else "")
