"""Columns that have no standard variable and go to SUPP--."""

import re

from trialflow.sdtm.builder.collect import Collector, Input
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.matching import said_by
from trialflow.sdtm.builder.words import Lexicon, compact, vocabulary

_QUALIFIER = re.compile("[A-Z][A-Z0-9_]{0,7}")


def collect_supplemental(collector: Collector) -> None:
    """What study.yaml or the CRF sends there, what carries the domain's prefix, and what speaks of safety."""
    layout, domain = collector.layout, collector.draft.domain
    readings = [other for other in collector.context.layouts if other.table is layout.table]
    free = [column for column in layout.free if all(column in other.free for other in readings)]
    for column in sorted(free, key=lambda column: column.name):
        name, why, confidence = _qualifier_name(column, domain.name)
        if not _QUALIFIER.fullmatch(name) or name in domain.variables or collector.mapped(name):
            if layout is not readings[0] or not _is_kept_for_safety(collector, column):
                continue
            name, why, confidence = _spare_name(collector), "it speaks of seriousness or death", 0.55
        found = Input(column.ref, column, f"From {column.name}: {why}.", confidence)
        if column.counts and column.yes_no == 1:
            collector.term(name, found, ["NY"])
        elif column.holds_dates:
            collector.add(name, "iso_date", found.why, confidence, **collector.date_params(found))
        else:
            collector.text(name, found)
        collector.draft.mark_supplemental(name, column.label or column.name)


def _qualifier_name(column: Column, domain: str) -> tuple[str, str, float]:
    crf = column.crf
    if column.pinned:
        return column.pinned.partition(".")[2], "study.yaml says so", 1.0
    if crf and (crf.supplemental or crf.not_submitted):
        name = crf.variable if crf.supplemental and crf.domain == domain else None
        return name or "", "the annotated CRF says so", 0.98
    name = column.name.rpartition(".")[2]
    is_own = name.startswith(domain) and name == compact(name).upper() and not name.endswith(("YN", "SEQ"))
    why = f"it is named like a variable of {domain} but is not a standard one"
    return name if is_own and column.counts else "", why, 0.55


def _is_kept_for_safety(collector: Collector, column: Column) -> bool:
    if collector.draft.domain.name not in ("AE", "DS", "DM") or not column.counts:
        return False
    if column.pinned or (column.crf and column.crf.not_submitted) or collector.layout.twin_of(column):
        return False
    watched = vocabulary().safety if collector.draft.domain.name == "AE" else {"serious", "death"}
    if not said_by(column, Lexicon.with_words(["ae", "ds", "dm"])) & watched:
        return False
    place, rows = f"{column.table}.{column.name}", sum(column.counts.values())
    return collector.context.questions.ask(f"safety.{place}", rows, "supplemental", place=place) == "supplemental"


def _spare_name(collector: Collector) -> str:
    names = (f"{collector.draft.domain.name}SAF{number}" for number in range(1, 1000))
    drafts = collector.context.drafts.values()
    return next(name for name in names if not any(name in draft for draft in drafts))
