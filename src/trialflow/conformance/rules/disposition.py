"""Consent, disposition, and whether every dataset tells the same story about a death."""

from trialflow.conformance.checks import (
    ALWAYS,
    before,
    blank,
    empty,
    filled,
    has,
    is_,
    lacks,
    like,
    repeated,
    same,
    same_date,
    says,
    submitted,
)
from trialflow.conformance.links import (
    earliest,
    latest,
    subject_has,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Disposition and deaths")
error, warning, note = book.error, book.warning, book.note
_CONSENT = "INFORMED CONSENT OBTAINED"
_death = is_("DSDECOD", "DEATH")
_dead = is_("SSSTRESC", "DEAD")
_died = is_("DTHFL", "Y")
_unflagged = ~says("DTHFL", "Y")
_RECONCILE = "Reconcile the death across DM, DS, AE and the other datasets."

error(7, "DM", _unflagged & filled("DTHDTC"), "The subject has a date of death, but DTHFL is not Y.", "Set DTHFL to Y.")
for key, domain, evidence in (
    (8, "SS", _dead),
    (108, "DD", ALWAYS),
    (252, "DS", _death),
    (709, "CE", like("CETERM", "(?i)DEATH") | like("CEDECOD", "(?i)DEATH")),
):
    error(
        key,
        "DM",
        _unflagged & submitted(domain) & subject_has(domain, evidence),
        f"{domain} records the subject's death, but DTHFL is not Y.",
        _RECONCILE,
    )
for key, name, value in ((253, "AESDTH", "Y"), (254, "AEOUT", "FATAL")):
    error(
        key,
        "DM",
        _unflagged & submitted("AE") & subject_has("AE", is_(name, value)),
        f"The subject has an event with {name} {value}, but DTHFL is not Y.",
        _RECONCILE,
    )
warning(
    705,
    "DM",
    empty("DTHDTC") & _died,
    "The subject died, but DTHDTC is empty.",
    "Give the date of death, as far as it is known.",
)
warning(679, "DM", _died & ~subject_has("DS", _death), "The subject died, but DS has no DEATH record.", _RECONCILE)
warning(
    1078,
    "DM",
    _died & ~subject_has("AE", is_("AEOUT", "FATAL") & is_("AESDTH", "Y")),
    "The subject died, but no event has AEOUT FATAL and AESDTH Y.",
    "Report the fatal event, or explain why the death was not an adverse event.",
)
warning(251, "SS", _dead & ~subject_has("DS", _death), "The subject is dead, but DS has no DEATH record.", _RECONCILE)
warning(
    (34, 913),
    "DS",
    has("DSSTDTC") & _death & ~same_date("DSSTDTC", "DM.DTHDTC"),
    "The DEATH record is not dated as DTHDTC is.",
    _RECONCILE,
)
warning(
    841,
    "AE",
    has("AEENDTC") & is_("AEOUT", "FATAL") & ~same_date("AEENDTC", "DM.DTHDTC"),
    "The fatal event does not end on DTHDTC.",
    _RECONCILE,
)
warning(
    259,
    "SS",
    has("SSDTC") & _dead & before("SSDTC", "DM.DTHDTC"),
    "The subject is reported dead before DTHDTC.",
    _RECONCILE,
)
warning(
    178,
    "SS",
    has("SSDTC") & _dead & before("SSDTC", latest("DS", "DSSTDTC")),
    "The subject is reported dead before the last disposition record.",
    _RECONCILE,
)

for key, name, consent in (
    (363, "DSDECOD", repeated("USUBJID", among=is_("DSDECOD", _CONSENT))),
    (370, "DSTERM", like("DSTERM", f"(?i){_CONSENT}")),
):
    first = same("DSSTDTC", earliest("DS", "DSSTDTC", where=consent))
    warning(
        key,
        "DS",
        filled("DSSTDTC") & consent & first & ~same_date("DSSTDTC", "DM.RFICDTC"),
        f"The first consent, going by {name}, is not dated as RFICDTC is.",
        "Derive RFICDTC from the earliest consent.",
        "spec",
    )
error(
    33,
    "DS",
    ~is_("DSDECOD", "COMPLETED") & is_("DSTERM", "COMPLETED"),
    "DSTERM is COMPLETED, but DSDECOD is not.",
    "Set DSDECOD to COMPLETED.",
)
warning(
    522, "DS", empty("DSCAT"), "DSCAT is empty.", "Use DISPOSITION EVENT, PROTOCOL MILESTONE or OTHER EVENT.", "spec"
)
warning(
    296,
    "DM",
    filled("ACTARMCD") & ~subject_has("DS"),
    "The treated subject has no disposition record.",
    "Add the subject's disposition to DS.",
)

_event = is_("DSCAT", "DISPOSITION EVENT")
_ONE_EVENT = "Keep one disposition event for each subject, epoch and DSSCAT."
warning(
    374,
    "DS",
    repeated("EPOCH", "USUBJID", _event & blank("DSSCAT")),
    "The subject has several disposition events in one epoch.",
    _ONE_EVENT,
)
warning(
    212,
    "DS",
    repeated("EPOCH", "USUBJID", _event & lacks("DSSCAT")),
    "Several disposition events share an epoch, and there is no DSSCAT.",
    "Add DSSCAT to tell treatment from participation.",
    "spec",
    repeats=374,
)
warning(
    213,
    "DS",
    repeated("EPOCH", "USUBJID DSSCAT", _event & filled("DSSCAT")),
    "Several disposition events share an epoch and a DSSCAT.",
    _ONE_EVENT,
)
for key, value in ((214, "STUDY PARTICIPATION"), (215, "STUDY TREATMENT")):
    warning(
        key,
        "DS",
        repeated("EPOCH", "USUBJID", _event & is_("DSSCAT", value)),
        f"{value} ends twice in one epoch.",
        _ONE_EVENT,
        repeats=213,
    )
