"""Adverse events, prespecified questions and categories."""

from functools import reduce
from operator import or_

import numpy as np

from trialflow.conformance.checks import (
    Check,
    empty,
    filled,
    has,
    is_,
    lacks,
    same,
    same_words,
    says,
)
from trialflow.conformance.columns import Column, constant
from trialflow.conformance.datasets import View
from trialflow.conformance.links import (
    qualified,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Events and categories")
error, warning, note = book.error, book.warning, book.note
_CRITERIA = ("AESCAN", "AESCONG", "AESDISAB", "AESDTH", "AESHOSP", "AESLIFE", "AESOD", "AESMIE")
_criterion = reduce(or_, (says(name, "Y") for name in _CRITERIA))

error(
    22,
    "AE",
    ~is_("AESER", "Y") & _criterion,
    "A seriousness criterion is met, but AESER is not Y.",
    "Query the event, and reconcile it with the safety database.",
)
warning(
    266,
    "AE",
    ~is_("AESER", "N") & has(*_CRITERIA) & ~_criterion & ~says("AESINTV", "Y"),
    "AESER is not N, but no seriousness criterion is met.",
    "Query whether, and why, the event is serious.",
)
warning(
    597,
    "AE",
    ~says("AESMIE", "Y") & qualified(is_("QNAM", "AESOSP")),
    "SUPPAE describes another important event, but AESMIE is not Y.",
    "Set AESMIE to Y, or remove AESOSP.",
)
warning(
    657,
    "AE",
    filled("AEENDTC") & is_("AEOUT", "NOT RECOVERED/NOT RESOLVED"),
    "The event has an end but is not resolved.",
    "Query the outcome and the end date.",
)
warning(
    659,
    "AE",
    empty("AEENDTC") & is_("AEOUT", "RECOVERED/RESOLVED"),
    "The event is resolved but has no end.",
    "Query the end date.",
)
warning(
    "FATAL",
    "AE",
    ~is_("AESDTH", "Y") & is_("AEOUT", "FATAL"),
    "The event was fatal, but AESDTH is not Y.",
    "Query the outcome and the seriousness criteria.",
)
for key, used, primary in ((264, "--BODSYS", "--SOC"), (362, "--BDSYCD", "--SOCCD")):
    note(
        key,
        "events",
        filled(used, primary) & ~same(used, primary),
        f"{used} differs from {primary}.",
        "Make them equal if the analysis uses the primary system organ class.",
    )

_ASKED = "events interventions -AE -DS -DV -EX"
_asked = is_("--PRESP", "Y")
_unanswered = empty("--OCCUR") & _asked
_ANSWER = "Fill --OCCUR, or set --STAT to NOT DONE."
error(
    14,
    _ASKED,
    filled("--OCCUR") & (~_asked | is_("--STAT", "NOT DONE")),
    "--OCCUR answers a question that was not asked.",
    "Set --PRESP to Y and clear --STAT, or clear --OCCUR.",
)
error(
    16,
    _ASKED,
    filled("--OCCUR") & ~_asked,
    "--OCCUR has a value, but --PRESP is not Y.",
    "Set --PRESP to Y, or clear --OCCUR.",
    repeats=14,
)
error(
    117,
    _ASKED,
    _unanswered & ~is_("--STAT", "NOT DONE"),
    "A prespecified question has no answer, and --STAT is not NOT DONE.",
    _ANSWER,
)
error(
    18,
    _ASKED,
    _unanswered & empty("--STAT"),
    "A prespecified question has neither an answer nor a status.",
    _ANSWER,
    repeats=117,
)
error(
    118,
    _ASKED,
    _unanswered & lacks("--STAT"),
    "A prespecified question has no answer, and there is no --STAT.",
    _ANSWER,
)
error(
    225,
    "general",
    filled("--REASND") & ~is_("--STAT", "NOT DONE"),
    "--REASND has a value, but --STAT is not NOT DONE.",
    "Set --STAT, or clear the reason.",
)
note(
    774,
    "general",
    empty("--REASND") & is_("--STAT", "NOT DONE"),
    "--STAT is NOT DONE without a reason.",
    "Give the reason in --REASND if it was collected.",
)


def _label(view: View) -> Column:
    return constant(view.data.label, view.data.rows)


_REGROUP = "Use categories for groups that no other variable gives, or leave them empty."
for key, category, other in (
    (195, "--SCAT", "--DECOD"),
    (196, "--CAT", "--DECOD"),
    (197, "--CAT", "--BODSYS"),
    (198, "--SCAT", "--BODSYS"),
    (237, "--SCAT", "--CAT"),
):
    warning(key, "general", same_words(category, other), f"{category} repeats {other}.", _REGROUP, "spec")
for key, category in ((272, "--CAT"), (219, "--SCAT")):
    warning(key, "general", same_words(category, _label), f"{category} repeats the domain's name.", _REGROUP, "spec")
note(
    365,
    "MH",
    filled("MHCAT") & Check(lambda view: view.data.rows > 1 and len(np.unique(view["MHCAT"].codes)) == 1),
    "Every record has the same MHCAT.",
    _REGROUP,
    "spec",
)
