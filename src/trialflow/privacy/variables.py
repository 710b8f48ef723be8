"""What kind of thing each variable holds. Only what is known to be safe is kept."""

import fnmatch
import re
from functools import cache
from pathlib import Path
from typing import Literal

import yaml

from trialflow.settings.privacy import PrivacySettings

Kind = Literal[
    "subject", "site", "birth", "age", "country", "link", "result", "date", "day", "plain", "allowed",
    "identifier", "verbatim", "unknown", "unwanted", "arm",
]  # fmt: skip
DROPPED: dict[Kind, str] = {
    "identifier": "dropped: a direct identifier",
    "verbatim": "dropped: verbatim text",
    "unknown": "dropped: unknown, and not allowed",
    "unwanted": "dropped, as asked",
    "arm": "dropped: it shows the arm",
}
SHOWS_ARM = ("ARM", "ARMCD", "ACTARM", "ACTARMCD", "ELEMENT", "ETCD")
DATASETS_SHOWING_ARM = ("EX", "EC", "PC", "PP", "DA")
TRIAL_DESIGN = ("TA", "TD", "TE", "TI", "TM", "TS", "TV")
_IDENTIFYING_NAME = re.compile(
    r"INITIAL|SUBJINIT|(FIRST|LAST|FULL|SUR|PAT|PATIENT|SUBJ|SUBJECT)_?NAME?|^NAME$|E_?MAIL|PHONE|ADDRESS|ZIP|POSTCODE"
    r"|^SSN$|^MRN$|^DOB$|BIRTH_?DA|BRTHD"
)


@cache
def _known() -> dict[str, Kind]:
    listed = yaml.safe_load(Path(__file__).with_name("variables.yaml").read_text(encoding="utf-8"))
    return {name: kind for kind, names in listed.items() for name in names.split()}


def kind_of(dataset: str, variable: str, settings: PrivacySettings, blinded: bool = False) -> Kind:
    """For a supplemental qualifier, `dataset` is its parent's name and `variable` its QNAM."""
    if _named(dataset, variable, settings.drop):
        return "unwanted"
    if blinded and variable in SHOWS_ARM and dataset not in TRIAL_DESIGN:
        return "arm"
    prefix = dataset.removeprefix("AP")[:2] if len(dataset) == 4 else dataset
    stem = re.sub(r"^(COVAL|TSVAL)\d+$", r"\1", variable)
    kind = _known().get(stem) or (_known().get(f"--{stem[2:]}") if stem.startswith(prefix) else None)
    allowed = _named(dataset, variable, settings.allow)
    if kind and not (kind == "verbatim" and allowed):
        return kind
    if _IDENTIFYING_NAME.search(variable):
        return "identifier"
    own = variable.startswith((prefix, "RF", "DTH", "MIDS", "VISIT"))
    if variable.endswith(("DTC", "DY")) and (own or allowed):
        return "date" if variable.endswith("DTC") else "day"
    return "allowed" if allowed else "unknown"


def shows_arm(dataset: str, variable: str) -> bool:
    """Whether it is hidden from someone who is blinded. When a dose was given is not."""
    dosing = dataset.removeprefix("SUPP") in DATASETS_SHOWING_ARM
    return variable in SHOWS_ARM or (dosing and not variable.endswith(("DTC", "DY", "SEQ", "USUBJID")))


def _named(dataset: str, variable: str, patterns: list[str]) -> bool:
    spellings = (variable, f"{dataset}.{variable}", f"SUPP{dataset}.{variable}")
    return any(fnmatch.fnmatchcase(spelling, pattern.upper()) for pattern in patterns for spelling in spellings)
