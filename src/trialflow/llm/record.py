"""What models did in a pipeline's last run: the schema of `models/<pipeline>.json`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.files import write_json
from trialflow.settings.models import Mode

FOLDER = "models"


class Assistance(Strict):
    format: Literal[1] = 1
    run: str
    mode: Mode
    calls: int = 0
    reused: int = 0
    input_tokens: int = 0
    output_tokens: int = 0
    failures: dict[str, str] = Field(default_factory=dict)
    """By topic, why no model answered. There the rules' result stands."""
    notes: dict[str, list[str]] = Field(default_factory=dict)
    """By topic, what was taken and what the checks rejected."""


def load_assistance(results: Path, pipeline: str, run: str) -> Assistance | None:
    """None if that run asked no model."""
    path = results / FOLDER / f"{pipeline}.json"
    found = load_document(path, Assistance) if path.exists() else None
    return found if found and found.run == run else None


def save_assistance(results: Path, pipeline: str, assistance: Assistance) -> None:
    write_json(results / FOLDER / f"{pipeline}.json", assistance.model_dump(mode="json"))
