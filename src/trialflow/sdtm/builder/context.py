"""What every part of the builder knows about the study."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.draft import Draft
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.questions import Questions
from trialflow.sdtm.builder.spellings import date_evidence
from trialflow.settings.sdtm import ProtocolDesign, SdtmSettings
from trialflow.standards.domains import Domain


@dataclass
class Context:
    study_id: str
    settings: SdtmSettings
    domains: dict[str, Domain]
    layouts: list[Layout]
    questions: Questions
    protocol: ProtocolDesign = field(default_factory=ProtocolDesign)
    drafts: dict[str, Draft] = field(default_factory=dict)

    def of(self, domain: str) -> list[Layout]:
        return [layout for layout in self.layouts if layout.domain and layout.domain.name == domain]

    def has(self, dataset: str, variable: str) -> bool:
        return dataset in self.drafts and variable in self.drafts[dataset]

    def start(self, name: str, domain: str | None = None) -> Draft:
        self.drafts[name] = Draft(name, self.domains[domain or name])
        return self.drafts[name]

    @cached_property
    def date_columns(self) -> list[Column]:
        matches = (match for layout in self.layouts if layout.domain for match in layout.matches.values())
        return [match.column for match in matches if match.field.endswith("DTC")]

    @cached_property
    def latest_year(self) -> int:
        """No date of the study is later than this year. The margin keeps a signed spec valid as data arrives."""
        seen = max((date_evidence(column).last_year for column in self.date_columns), default=0)
        today = datetime.date.today().year
        return (min(seen, today) if seen >= today - 15 else today) + 5

    @cached_property
    def enrolment(self) -> list[Layout]:
        """The tables that give DM its records: the fullest one, and any like it that list other subjects."""
        personal = {"SEX", "AGE", "BRTHDTC", "BRTHDTC:year", "RACE"}
        ranked = sorted(
            self.of("DM"), key=lambda layout: (-len(personal & layout.matches.keys()), -len(subject_keys(layout)))
        )
        chosen: list[Layout] = []
        seen: set[tuple[str, ...]] = set()
        for layout in ranked:
            subjects = subject_keys(layout)
            alike = personal & layout.matches.keys() == personal & ranked[0].matches.keys()
            if not chosen or (alike and len(subjects & seen) * 2 < len(subjects)):
                chosen.append(layout)
                seen |= subjects
        return chosen


def subject_keys(layout: Layout) -> set[tuple[str, ...]]:
    names = [column.name for column in (layout.column("SITE"), layout.subject) if column]
    return set(layout.table.frame[names].dropna(subset=names[-1:]).fillna("").itertuples(index=False, name=None))
