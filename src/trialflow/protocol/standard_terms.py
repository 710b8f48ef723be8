"""The standard forms that a value's `term` can take, field by field."""

import datetime
import re

from trialflow.errors import InputError
from trialflow.protocol.usdm.model import UNKNOWN, terms

_DESIGN = "InterventionalStudyDesign"
_INTERVENTION = "interventions.interventions"
_CODED = {
    "metadata.phase": [(_DESIGN, "studyPhase")],
    "metadata.study_type": [(_DESIGN, "studyType")],
    "design.blinding": [(_DESIGN, "blindingSchema")],
    "design.model": [(_DESIGN, "model"), ("ObservationalStudyDesign", "model")],
    "design.time_perspective": [("ObservationalStudyDesign", "timePerspective")],
    "design.arms": [("StudyArm", "type")],
    "design.epochs": [("StudyEpoch", "type")],
    "population.sex": [("StudyDesignPopulation", "plannedSex")],
    _INTERVENTION: [("StudyIntervention", "role")],
    f"{_INTERVENTION}.route": [("Administration", "route")],
    f"{_INTERVENTION}.frequency": [("Administration", "frequency")],
    f"{_INTERVENTION}.form": [("AdministrableProduct", "administrableDoseForm")],
}
_LEVELS = ["primary", "secondary", "exploratory"]
_LISTED = {
    "design.randomisation": ["Y", "N"],
    "population.healthy_volunteers": ["Y", "N"],
    "objectives.objectives.level": _LEVELS,
    "objectives.objectives.endpoints.level": _LEVELS,
}
_NUMBER = r"\d{1,9}(\.\d{1,9})?"
_TIME = rf"{_NUMBER} (YEARS|MONTHS|WEEKS|DAYS)"
_SHAPED = {
    "metadata.dates": (r"\d{4}-\d\d-\d\d", "2024-03-31"),
    "design.planned_size": (r"\d{1,9}", "120"),
    "design.allocation_ratio": (r"\d{1,2}(:\d{1,2})+", "2:1"),
    "population.minimum_age": (_TIME, "18 YEARS"),
    "population.maximum_age": (_TIME, "75 YEARS"),
    f"{_INTERVENTION}.doses": (rf"{_NUMBER} (mg|mg/kg|mg/m2|ug|g|mL|IU)", "50 mg"),
    f"{_INTERVENTION}.duration": (_TIME, "12 WEEKS"),
}


def _allowed(field: str) -> list[str]:
    coded = [term for place in _CODED.get(field, []) for term in terms(*place) if term != UNKNOWN]
    return _LISTED.get(field, coded)


def has_terms(field: str) -> bool:
    return field in _CODED or field in _LISTED or field in _SHAPED


def takes_term_as_text(field: str) -> bool:
    """An arm, an epoch and an intervention have a name beside their term. Other such values are their term."""
    return has_terms(field) and field not in ("design.arms", "design.epochs", _INTERVENTION)


def is_standard(field: str, term: str | None) -> bool:
    if field not in _SHAPED:
        return term in _allowed(field)
    try:
        fits = re.fullmatch(_SHAPED[field][0], term or "", re.ASCII)
        return bool(fits and (field != "metadata.dates" or datetime.date.fromisoformat(fits[0])))
    except ValueError:
        return False


def standard_term(field: str, text: str) -> str:
    """The term that a person means by `text`, whatever its case."""
    spellings = [text, text.upper(), *(term for term in _allowed(field) if term.lower() == text.lower())]
    if term := next((each for each in spellings if is_standard(field, each)), None):
        return term
    if not has_terms(field):
        raise InputError(f"{field} has no standard terms.", "Change its text instead.")
    raise InputError(f"{field} cannot be {text}.", term_rule(field))


def term_rule(field: str) -> str:
    return f"Write it like {_SHAPED[field][1]}." if field in _SHAPED else f"Choose from: {', '.join(_allowed(field))}."
