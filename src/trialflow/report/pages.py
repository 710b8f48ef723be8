"""Rendering a template into one HTML file that needs nothing else."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2

from trialflow.files import write_text
from trialflow.records.signatures import signed_by


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,}".format
    environment.filters["script_hash"] = _script_hash
    environment.filters["signed_by"] = signed_by
    return environment


def _script_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def write_page(path: Path, template: str, scripts: Sequence[str] = (), **content: object) -> Path:
    """`scripts` are our own code, and the only code that the page's security policy lets run."""
    return write_text(path, _environment().get_template(template).render(scripts=scripts, **content))
