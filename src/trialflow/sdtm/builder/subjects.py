"""STUDYID, DOMAIN and one USUBJID for each subject, however each table spells the subject."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from trialflow.sdtm.builder.collect import Collector
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft, value
from trialflow.sdtm.builder.fields import Match
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.respelling import LAST_PART, SITE_PART, Spelling, best_spelling, common_width


@dataclass
class Subjects:
    """How the demographics table identifies subjects. The other tables are brought to the same spelling."""

    context: Context

    @cached_property
    def _main(self) -> list[Layout]:
        return self.context.enrolment or [layout for layout in self.context.layouts if layout.domain][:1]

    @cached_property
    def _enrolled(self) -> pd.DataFrame:
        return pd.concat([_identifiers(layout) for layout in self._main]).drop_duplicates()

    @cached_property
    def _known(self) -> set[str]:
        return set(self._enrolled["subject"])

    @cached_property
    def _has_site(self) -> bool:
        return all(layout.column("SITE") for layout in self._main)

    @cached_property
    def _unique(self) -> bool:
        return self._enrolled["subject"].is_unique

    @cached_property
    def embeds_site(self) -> bool:
        """Whether a subject is written as site-number."""
        sites = self._enrolled["subject"].str.extract(SITE_PART)[0]
        if sites.isna().any() or sites.empty:
            return False
        if self._has_site:
            pairs = len(set(zip(sites, self._enrolled["site"].fillna(""), strict=True)))
            return pairs == sites.nunique() == self._enrolled["site"].nunique() and bool(
                sites.str.contains(r"\d").all()
            )
        return bool(sites.str.contains(r"\d").all()) and not self.context.study_id.endswith(sites.iloc[0])

    @cached_property
    def number_is_unique(self) -> bool:
        """Whether SUBJID can be the part after the site. A column that is said to be SUBJID is never cut."""
        said = any(m.confidence >= 0.9 or "SUBJID" in m.column.name.upper() for m in self._subject_matches)
        return self.embeds_site and not said and self._enrolled["subject"].str.extract(LAST_PART)[0].is_unique

    @property
    def _subject_matches(self) -> list[Match]:
        return [layout.matches["SUBJECT"] for layout in self._main if "SUBJECT" in layout.matches]

    @cached_property
    def _given(self) -> bool:
        """Whether the raw data already has a USUBJID."""
        return not self.context.settings.usubjid and all(layout.column("USUBJID") for layout in self._main)

    @cached_property
    def pattern(self) -> str:
        if self.context.settings.usubjid:
            return self.context.settings.usubjid
        if self._known and all(subject.startswith(self.context.study_id) for subject in self._known):
            return "{subject}"
        needs_site = self._has_site and (not self.embeds_site or not self._unique)
        return "{study}-{site}-{subject}" if needs_site else "{study}-{subject}"

    def collect(self, collector: Collector) -> None:
        """Give a source the subject as the demographics spell it, and the site where that is needed."""
        found = collector.input("SUBJECT") or collector.input("USUBJID")
        site, main = collector.input("SITE"), any(collector.layout.table is layout.table for layout in self._main)
        assert found
        if self._given and (given := collector.input("USUBJID")):
            collector.add("_USUBJID", "copy", given.why, given.confidence, source=given.ref)
        spelling = Spelling() if main else best_spelling(_identifiers(collector.layout), self._known)
        spelling.add_steps(collector, found, site)
        if not self._reads_site(collector.draft):
            return
        if site and not (self.embeds_site and site.column.share(lambda text: re.fullmatch(r"\S*\d\S*", text)) < 0.5):
            width = self._site_width(site.column.counts)
            collector.add("_SITE", "pad" if width else "copy", site.why, site.confidence, source=site.ref, width=width)
        elif found.column.share(lambda text: re.search(SITE_PART, text)) > 0.9 and (self.embeds_site or not main):
            why = f"The part of {found.column.name} before the subject's number."
            collector.add("_SITE", "extract", why, 0.75, source=found.ref, pattern=SITE_PART)

    def identify(self, draft: Draft) -> None:
        study_id = self.context.study_id
        if not draft.name.startswith("_"):
            draft.add("STUDYID", "constant", "The study's identifier.", value=study_id)
            draft.add("DOMAIN", "constant", "The domain's code.", 1, value=draft.name)
        from_dm = draft.name != "DM" and bool(self.context.enrolment)
        looked_up: dict[str, Any] = {"dataset": "DM", "function": "only", "by": ["_SUBJECT"]}
        if self._given:
            sources = ["_USUBJID"] if "_USUBJID" in draft else []
            if from_dm and sum(m.variable == "_USUBJID" for m in draft.mappings) < len(draft.sources):
                why = "The subject's USUBJID in DM."
                sources += [draft.add("_ENROLLED", "aggregate", why, variable="USUBJID", **looked_up), "_SUBJECT"]
            draft.add("USUBJID", "coalesce", "The raw data has a USUBJID.", sources=sources or ["_SUBJECT"])
            return
        if "{site}" in self.pattern and "_SITE" not in draft and from_dm and (self._has_site or self.embeds_site):
            draft.add("_SITE", "aggregate", "The subject's site in DM.", variable="_SITE", **looked_up)
        refs = {"{subject}": "_SUBJECT", "{site}": "_SITE" if "_SITE" in draft else None}
        texts = re.split(r"(\{site\}|\{subject\})", self.pattern)
        parts = [refs.get(text) or value(text.replace("{study}", study_id)) for text in texts if refs.get(text, text)]
        confidence = 1 if self.context.settings.usubjid else 0.85
        draft.add("USUBJID", "concat", f"{self.pattern}, the same in every domain.", confidence, parts=parts)

    def _reads_site(self, draft: Draft) -> bool:
        """A subject's site comes from DM, unless it takes the site to tell subjects apart."""
        return draft.name == "DM" or ("{site}" in self.pattern and not (self._unique and self.context.enrolment))

    def _site_width(self, sites: dict[str, int]) -> int | None:
        known = set(self._enrolled["site"].dropna())
        width = common_width(known)
        return width if width and not sites.keys() <= known and {s.zfill(width) for s in sites} <= known else None


def _identifiers(layout: Layout) -> pd.DataFrame:
    frame, site = layout.table.frame, layout.column("SITE")
    assert layout.subject
    subjects = frame[layout.subject.name]
    sites = frame[site.name] if site else pd.Series(index=frame.index, dtype="str")
    return pd.DataFrame({"site": sites, "subject": subjects}).dropna(subset="subject").drop_duplicates()
