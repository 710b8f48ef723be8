"""Rendering a template into one HTML file that needs nothing else."""

from functools import cache
from pathlib import Path

import jinja2

from trialflow.files import write_text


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
    return environment


def write_page(path: Path, template: str, **content: object) -> Path:
    return write_text(path, _environment().get_template(template).render(**content))
