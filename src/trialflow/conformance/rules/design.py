"""Trial design: arms, elements, criteria and assessments."""

import numpy as np

from trialflow.conformance.checks import (
    blank,
    filled,
    has,
    lacks,
    like,
    number,
    outside,
    repeated,
    text,
)
from trialflow.conformance.iso8601 import is_duration
from trialflow.conformance.links import (
    not_in,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Trial design")
error, warning, note = book.error, book.warning, book.note

error(
    173,
    "SE TA",
    outside("ETCD", "UNPLAN") & not_in("TE", "ETCD"),
    "The element is not in TE.",
    "Spell ETCD as TE does, or add the element there.",
)
error(
    271, "all -TA", not_in("TA", "EPOCH"), "The epoch is not in TA.", "Spell EPOCH as TA does, or add the epoch there."
)
for key, name in ((155, "ARMCD"), (156, "ARM")):
    error(
        key,
        "TV",
        not_in("TA", name),
        f"{name} is not an arm of TA.",
        "Spell it as TA does, or leave it empty for visits that all arms share.",
    )
error(
    144, "TA", repeated("TAETORD", "ARM"), "TAETORD is repeated within the arm.", "Number each arm's elements 1, 2, 3."
)
error(
    534,
    "all",
    filled("TAETORD") & ~number("TAETORD", lambda numbers: numbers == np.round(numbers)),
    "TAETORD is not a whole number.",
    "Number each arm's elements 1, 2, 3.",
)
error(
    27, "TE", blank("TEENRL", "TEDUR"), "The element has neither an end rule nor a duration.", "Fill TEENRL or TEDUR."
)
warning(
    580,
    "TE",
    repeated("TESTRL", "ELEMENT TEENRL TEDUR"),
    "Several elements have the same name, rules and duration.",
    "Merge them, or say how they differ.",
)
error("ELEMENT-TWICE", "TE", repeated("ETCD"), "The element is defined twice.", "Keep one record for each ETCD.")
error(
    "VISIT-TWICE",
    "TV",
    repeated("VISITNUM", "ARMCD"),
    "The visit is defined twice for an arm.",
    "Keep one record for each visit and arm.",
)
error(
    145,
    "TI",
    repeated("IETESTCD", "TIVERS", has("TIVERS")),
    "The criterion is listed twice in one version.",
    "Give each criterion its own code.",
)
error(
    146,
    "TI",
    repeated("IETESTCD", among=lacks("TIVERS")),
    "The criterion is listed twice.",
    "Give each criterion its own code, or add TIVERS.",
)
error(
    779,
    "TD",
    outside("TDSTOFF", "0") & (~text("TDSTOFF", is_duration) | like("TDSTOFF", "-.*")),
    "TDSTOFF is not an ISO 8601 duration of zero or more.",
    "Write it as P0D or P6W.",
)
