"""What every check against the protocol works from, and the one shape of what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.files import hash_file
from trialflow.monitoring.columns import column, day, upper
from trialflow.protocol.extraction import FILE_NAME as EXTRACTION
from trialflow.protocol.extraction import Extraction, load_extraction
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.schedule.stages import FILE_NAME as SCHEDULE
from trialflow.protocol.schedule.stages import load_schedule
from trialflow.protocol.values import Source
from trialflow.records.runs import load_manifest
from trialflow.sdtm.study import Study
from trialflow.settings.monitoring import AdherenceSettings

SOURCE = "protocol"
MATCHES = dict.fromkeys(("kind", "name", "matched", "how"), "str")
SUPERSEDED = "The protocol has changed or gone since it was extracted, so nothing is checked against it."
_TRIAL_VISITS = "trial_design/tv.parquet"


@dataclass(frozen=True)
class Protocol:
    extraction: Extraction
    schedule: Schedule
    trial_visits: pd.DataFrame | None = None


def protocol_files(results: Path) -> list[Path]:
    """What `trialflow protocol` wrote into these results, if it has run."""
    files = [results / "protocol" / name for name in (EXTRACTION, SCHEDULE)]
    return [*files, *results.glob(_TRIAL_VISITS)] if all(file.is_file() for file in files) else []


def is_superseded(study: Study) -> bool:
    """Whether the PDF that was extracted has since changed or gone."""
    if not (manifest := load_manifest(study.results, "protocol")):
        return False
    read = Path(manifest.details["protocol"])
    # The study's folder may have been moved or copied since.
    present = next((path for path in (study.folder / read.name, read) if path.is_file()), None)
    return not present or hash_file(present) != manifest.inputs[read.name]


def load_protocol(results: Path) -> Protocol:
    trial_visits = next(map(pd.read_parquet, results.glob(_TRIAL_VISITS)), None)
    return Protocol(load_extraction(results), load_schedule(results), trial_visits)


@dataclass
class Case:
    protocol: Protocol
    datasets: Mapping[str, pd.DataFrame]
    subjects: pd.DataFrame
    as_of: pd.Timestamp | None
    settings: AdherenceSettings
    matches: list[tuple[str, str, str | None, str]] = field(default_factory=list)
    """Kind, name, what it was matched to if anything, and how or why not."""

    @cached_property
    def enrolled(self) -> pd.DataFrame:
        """`start` is study day 1. A leaver `stopped` by discontinuation or death, and `left` by the last dose."""
        people = self.subjects[self.subjects["enrolled"] == "Y"]
        dm = self.datasets["DM"].drop_duplicates("USUBJID").set_index("USUBJID").reindex(people.index)
        ds = self.datasets.get("DS", pd.DataFrame({"USUBJID": pd.Series(dtype="str")}))
        leaving = (upper(column(ds, "DSCAT")) == "DISPOSITION EVENT") & (upper(column(ds, "DSDECOD")) != "COMPLETED")
        discontinued = day(column(ds, "DSSTDTC"))[leaving].groupby(ds["USUBJID"]).min().reindex(people.index)
        has_left = (people["completed"] == "N") | discontinued.notna() | people["died_on"].notna()
        ends = pd.concat(
            [discontinued, people["died_on"], day(column(dm, "RFXENDTC")), day(column(dm, "RFENDTC"))], axis=1
        )
        # Of a leaver with no date at all, nothing after the start can be held against the site.
        left = ends.min(axis=1).fillna(people["start"]).where(has_left)
        return people.assign(left=left, stopped=discontinued.fillna(people["died_on"]).fillna(left))

    def found(self, records: pd.DataFrame, category: str, major: bool, source: Source | None) -> pd.DataFrame:
        """`records` have `subject`, `date` and `description`, and may have `visit`, `about` and an origin."""
        cited: dict[str, Any] = {"page": source.page, "quote": source.quote} if source else {}
        site = records["subject"].map(self.subjects["site"])
        return records.assign(site=site, category=category, major=major, source=SOURCE, **cited)
