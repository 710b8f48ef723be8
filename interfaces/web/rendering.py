"""Pages, from the templates here and those of the static reports."""

import datetime
import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

import trialflow.report
from trialflow.errors import TrialflowError
from trialflow.interfaces.web import addresses
from trialflow.interfaces.web.failures import ErrorBody, problem_of
from trialflow.interfaces.web.job_results import pipeline_title
from trialflow.interfaces.web.listing import TONES, Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.service import Visitor
from trialflow.report.figures import embed

REPORT_TEMPLATES = Path(trialflow.report.__file__).with_name("templates")
_ROWS = 10
_ACRONYMS = re.compile(r"\b(dqi|edc|kri|qtl|sae|sdtm|usdm)(?=s?\b)", re.IGNORECASE)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([Path(__file__).with_name("templates"), REPORT_TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"number": _number, "percent": _percent, "day": _day, "minute": _minute, "words": _words}
    environment.filters["counted"] = counted
    # 69.7% is behind, and must not read as the 70% from which a site is only at risk.
    environment.filters["rounded_down"] = lambda share: share and math.floor(round(100 * share, 6)) / 100
    environment.filters["tone"] = lambda verdict: TONES.get(str(verdict).lower(), "plain")
    links = {name: value for name, value in vars(addresses).items() if name.endswith("address")}
    environment.globals |= links | {
        "API": addresses.API,
        "embed": embed,
        "listed": _listed,
        "pipeline_title": pipeline_title,
        "release": trialflow.__version__,
    }
    return environment


def page(visitor: Visitor | None, template: str, status: int = 200, /, **content: Any) -> HTMLResponse:
    known = visitor.data.studies if visitor else {}
    content["simulated"] = [name for name, each in known.items() if each.is_simulated]
    return HTMLResponse(
        _environment().get_template(template).render({"study": None, **content}, visitor=visitor), status
    )


def table(visitor: Visitor, name: str, selection: Selection) -> Markup:
    """A column that is filtered to one value is left out, and so is one that the whole list has no value in."""
    listing = LISTINGS[name]
    found = select(visitor, name, listing, selection)
    sparse = [each.name for each in listing.columns if found.total == len(found.items) or each.kind == "subject"]
    unused = [name for name in sparse if all(row[name] is None for row in found.items)]
    columns = [column for column in listing.columns if column.name not in (*selection.filters, *unused)]
    content = {"name": name, "listing": listing, "selection": selection, "found": found, "columns": columns}
    return Markup(_environment().get_template("table.html").render(content, visitor=visitor))


@jinja2.pass_context
def _listed(context: jinja2.runtime.Context, name: str, rows: int = _ROWS, **filters: str | None) -> Markup:
    given = {column: value for column, value in filters.items() if value is not None}
    return table(context["visitor"], name, Selection(given, page_size=rows))


def error_response(request: Request, error: TrialflowError) -> Response:
    problem, headers = problem_of(error), getattr(error, "headers", None) or {}
    if request.scope["path"].startswith("/api/") or "application/json" in request.headers.get("accept", ""):
        return JSONResponse(ErrorBody(error=problem).model_dump(), problem.status, headers)
    response = page(getattr(request.state, "visitor", None), "error.html", problem.status, problem=problem)
    response.headers.update(headers)
    return response


def _number(value: float | None, otherwise: str = "") -> str:
    if value is None or math.isnan(value):
        return otherwise
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{round(value, 1):g}" if abs(value) >= 10 else f"{value:.3g}"


def _percent(value: float | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:.{decimals}%}"


def _day(value: str | datetime.datetime | None) -> str:
    return str(value or "")[:10]


def _minute(value: str | datetime.datetime | None) -> str:
    return str(value or "")[:16].replace("T", " ")


def _words(name: str | None) -> str:
    spaced = _ACRONYMS.sub(lambda found: found[0].upper(), (name or "").replace("_", " "))
    return spaced[:1].upper() + spaced[1:]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"
