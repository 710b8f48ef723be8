"""What every source and every dataset starts and ends with, whatever its domain."""

from dataclasses import dataclass

from trialflow.sdtm.builder.collect import Collector
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft, Test, all_of, not_in, present
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.subjects import Subjects
from trialflow.sdtm.builder.visits import Schedule
from trialflow.sdtm.spec import Item


@dataclass
class Sources:
    context: Context
    subjects: Subjects
    schedule: Schedule

    def open(
        self,
        draft: Draft,
        layout: Layout,
        needs: dict[str, Test] | None = None,
        suffix: str = "",
        items: list[Item] | None = None,
        with_visit: bool = True,
    ) -> Collector:
        """A source of the rows that have a subject and meet `needs`, whose keys say what other rows lack."""
        assert layout.subject
        conditions = {"has no subject": present(layout.subject.ref)}
        for field, answer in (("DELETED", "Y"), ("LIVE", "N")):
            if column := layout.column(field):
                conditions[f"is marked as deleted in {column.name}"] = not_in(column.ref, *column.answers(answer))
        conditions |= needs or {}
        left_out = f"The row {', or '.join(conditions)}"
        source = draft.add_source(layout.name, suffix, all_of(*conditions.values()), left_out, items)
        collector = Collector(self.context, draft, layout, source)
        self.subjects.collect(collector)
        if with_visit:
            self.schedule.collect(collector)
        return collector

    def add_timing(self, draft: Draft) -> None:
        """Study days for every date that has one, and the sequence number."""
        dates = [name for name in draft.variables if name.endswith("DTC") and draft.allows(f"{name[:-3]}DY")]
        if dates and self.context.has("DM", "RFSTDTC"):
            reference = "RFSTDTC"
            if draft.name != "DM":
                reference = draft.from_dataset("_RFSTDTC", "DM", "RFSTDTC", "only", "The subject's RFSTDTC in DM.")
            for name in dates:
                why = f"Days from RFSTDTC to {name}. There is no day 0."
                draft.add(f"{name[:-3]}DY", "study_day", why, 1, date=name, reference=reference)
        if draft.allows("--SEQ"):
            draft.add("--SEQ", "sequence", "Counts each subject's records in the order of the keys.", 1)
