"""The styles, scripts and map outlines. All come from this server."""

import gzip
import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.rendering import REPORT_TEMPLATES
from trialflow.report.figures import plot_scripts

router = APIRouter()

_STATIC = Path(__file__).parents[1] / "static"
_FILES = {path.name: path for path in (*_STATIC.iterdir(), REPORT_TEMPLATES / "style.css")}
_MEDIA = {".css": "text/css", ".js": "text/javascript", ".json": "application/json", ".svg": "image/svg+xml"}
_PLOTLY = "plotly.js"


@router.get("/static/{name}")
def asset(request: Request, name: str) -> Response:
    if name not in (*_FILES, _PLOTLY):
        raise not_found("such file")
    content, mark = _content(name)
    headers = {"ETag": mark, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == mark:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        content, headers = _packed(name), headers | {"Content-Encoding": "gzip"}
    return Response(content, headers=headers, media_type=_MEDIA.get(Path(name).suffix, "text/plain"))


def prepare() -> None:
    """Packing Plotly would otherwise hold up the first page that has a plot."""
    _packed(_PLOTLY)


@cache
def _content(name: str) -> tuple[bytes, str]:
    content = plot_scripts()[0].encode() if name == _PLOTLY else _FILES[name].read_bytes()
    return content, f'W/"{hashlib.sha256(content).hexdigest()[:16]}"'


@cache
def _packed(name: str) -> bytes:
    return gzip.compress(_content(name)[0], 1)
