"""The pages of one study, site or subject."""

from typing import Literal

from fastapi import APIRouter, Response

from trialflow.interfaces.web import lab_views, lookups
from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.listing import Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.rendering import page
from trialflow.interfaces.web.service import Reader, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.interfaces.web.tracing import TraceAsked, trace
from trialflow.records.runs import load_manifest
from trialflow.report import monitoring_figures, monitoring_models, quality_figures, site_figures, site_subject
from trialflow.report.figures import Figure
from trialflow.report.site_report import draft_email, site_title

router = APIRouter(prefix="/studies/{study:name}")

_AT = "study = ? AND site IS NOT DISTINCT FROM ?"
_MOST_PLOTS = 12
_LAB_VIEWS = {
    "3d": ("3D", site_figures.labs_in_3d),
    "site": ("By site", site_figures.labs_by_site),
    "day": ("By study day", site_figures.labs_by_day),
    "distribution": ("Distribution", site_figures.lab_distribution),
}


@router.get("")
def overview(visitor: Reader, study: str, kri: str = "") -> Response:
    found, known, data = lookups.find_study(visitor, study), visitor.study(study), visitor.data
    forecast = known.document("monitoring/summary.json").get("forecast")
    enrolment = data.frame("FROM {monitoring/enrolment} WHERE study = ?", study)
    figures = _quality_figures(visitor, study, None)
    if forecast and len(enrolment):
        figures["enrolment"] = monitoring_models.study_enrolment(enrolment, forecast)
    kris = data.rows(
        "FROM {kris} WHERE study = ? AND red + amber + green > 0 ORDER BY red DESC, amber DESC, kri", study
    )
    if chosen := next((row for row in kris if kri in ("", row["kri"])), None):
        figures["funnel"] = _funnel(visitor, study, chosen["kri"])
    manifest = known.files and load_manifest(known.files.results, "sdtm")
    has_sdtm = bool(data.rows("SELECT 1 FROM {enrolled} WHERE study = ? LIMIT 1", study))
    content = {"forecast": forecast, "figures": figures, "kri": chosen, "draft": manifest and manifest.draft}
    return page(visitor, "study.html", study=study, it=found, has_sdtm=has_sdtm, **content)


@router.get("/sites/{site:name}")
def site_page(visitor: Reader, study: str, site: str) -> Response:
    report, figures = lookups.site_report(visitor, study, site), _quality_figures(visitor, study, site)
    history = visitor.data.frame(f"FROM {{monitoring/risk_history}} WHERE {_AT} ORDER BY run", study, site)
    if len(history) > 1:
        figures["risk"] = monitoring_figures.risk_trends(history, [site])
    plots = [_flag_figure(visitor, flag) for flag in report.flags[:_MOST_PLOTS]]
    content = {"report": report, "figures": figures, "plots": plots, "email": draft_email(report, visitor.full_name)}
    return page(visitor, "site.html", study=study, it=report.site, title=site_title(site), **content)


@router.get("/subjects/{subject:name}")
def subject_page(visitor: Reader, study: str, subject: str, site: str | None = None) -> Response:
    case = lookups.load_case(visitor, lookups.find_subject(visitor, study, subject, site))
    figures = {"timeline": site_subject.timeline(case), "courses": site_subject.lab_courses(case)}
    told = site_subject.narrative(case)
    own = Selection({"study": study, "subject": case.patient["subject"]}, page_size=1)
    alerts = select(visitor, "alerts", LISTINGS["alerts"], own).total
    return page(
        visitor, "subject.html", study=study, it=case.patient, case=case, narrative=told, alerts=alerts, **figures
    )


@router.get("/labs")
def labs(
    visitor: Reader,
    study: str,
    test: str = "",
    site: str = "",
    view: Literal["3d", "site", "day", "distribution"] = "3d",
) -> Response:
    """`test` is a test's code, with its unit after a bar if it has several."""
    tests = lab_views.list_tests(visitor.data, visitor.study(study).name)
    chosen = next((row for row in tests if test in ("", row["test"], f"{row['test']}|{row['unit']}")), None)
    if test and not chosen:
        raise not_found(f"test {test} in {study}")
    content: Row = {"tests": tests, "test": chosen, "site": site, "view": view, "figure": None}
    if chosen and len((results := lab_views.load_results(visitor.data, study, chosen, site or None)).every):
        visitor.note_read("labs", study=study, test=chosen["test"])
        medians = {"Lower limit": results.every["low"].median(), "Upper limit": results.every["high"].median()}
        limits = {name: float(level) for name, level in medians.items() if level == level}
        shown = results.drawn if view == "3d" else results.every
        if view == "day":
            shown = lab_views.thin(shown, lab_views.MOST_FLAT_POINTS)
        title = chosen["name"] + f", {chosen['unit']}" * bool(chosen["unit"])
        content |= {"figure": _LAB_VIEWS[view][1](shown, title, limits), "shown": len(shown), "results": results.every}
    sites = visitor.data.rows("SELECT site FROM {sites} WHERE study = ? ORDER BY length(site), site", study)
    views = {name: title for name, (title, _) in _LAB_VIEWS.items()}
    return page(visitor, "labs.html", study=study, sites=sites, views=views, **content)


@router.get("/models")
def models(visitor: Reader, study: str) -> Response:
    model, figures = lookups.mixed_model(visitor, study), {}
    if model["status"] == "fitted":
        figures = {
            "Each site's effect": monitoring_models.site_effects(model),
            "Residuals against fitted values": monitoring_models.residuals_by_fit(model),
            "Residuals against normal quantiles": monitoring_models.residual_quantiles(model),
        }
    rates = visitor.data.rows(f"FROM {{monitoring/rates}} WHERE {_AT} AND mean IS NOT NULL", study, None)
    posteriors = [(rate, monitoring_models.posterior(rate)) for rate in rates]
    return page(visitor, "models.html", study=study, model=model, figures=figures, rates=posteriors)


@router.get("/trace")
def trace_page(visitor: Reader, study: str, asked: TraceAsked) -> Response:
    return page(visitor, "trace.html", study=study, asked=asked, links=trace(visitor, study, asked))


def _quality_figures(visitor: Visitor, study: str, site: str | None) -> dict[str, Figure]:
    figures = {}
    if len(dimensions := visitor.data.frame(f"FROM {{quality/dimensions}} WHERE {_AT}", study, site)):
        figures["dimensions"] = quality_figures.dimension_bars(dimensions)
    if len(trends := visitor.data.frame(f"FROM {{quality/trends}} WHERE {_AT} ORDER BY time", study, site)) > 1:
        figures["trend"] = site_figures.dqi_trend(trends)
    return figures


def _funnel(visitor: Visitor, study: str, kri: str, site: str | None = None) -> Figure:
    sites, limits = (
        visitor.data.frame(f"FROM {{monitoring/{name}}} WHERE study = ? AND kri = ?", study, kri)
        for name in ("kri", "kri_funnels")
    )
    return monitoring_figures.funnel(sites, limits, site)


def _flag_figure(visitor: Visitor, flag: Row) -> Figure | None:
    keys = flag["study"], flag["site"], flag["name"]
    if flag["kind"] == "KRI":
        return _funnel(visitor, flag["study"], flag["name"], flag["site"])
    points = visitor.data.frame(f"FROM {{monitoring/signal_points}} WHERE {_AT} AND detector = ?", *keys)
    return monitoring_figures.site_against_rest(points) if len(points) else None
