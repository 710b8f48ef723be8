"""From a flag of the data quality pipeline to the rows of the workbooks that raised it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.quality.alerts import RAISED
from trialflow.quality.catalogue import FEATURES
from trialflow.records.alerts import Alert
from trialflow.records.runs import load_manifest
from trialflow.records.studies import portfolio_of, study_names
from trialflow.sdtm.trace import MOST_RECORDS, Link, Tracer, more

_PLACE = (("file", ""), ("sheet", "sheet "), ("row", "row "))
# Rows of work that is done, which raise nothing.
_DONE = ("sae_reviewed_count", "coded_meddra_count", "coded_whodd_count", "completed_visits", "listed_verified")
# The rows behind each feature that is not simply their number.
_WORKED_OUT_FROM = {
    "sae_pending_count": "sae_mean_age_days sae_overdue_count sae_agreement_pct",
    "sdtm_sae_count": "sae_agreement_pct",
    "fatal_sae_count": "fatal_sae_unacknowledged",
    "missing_visit_count": "max_days_outstanding visit_completion_pct visit_adherence_pct visit_delay_days",
    "missing_pages_count": "max_days_page_missing form_completion_pct missing_pages_pct entry_lag_days"
    " entry_lag_rise_days",
    "listed_queries": "open_queries open_queries_per_100_pages query_mean_age_days",
    "uncoded_meddra_count": "coded_pct uncoded_terms",
    "uncoded_whodd_count": "coded_pct uncoded_terms",
    "listed_awaiting_verification": "forms_awaiting_verification verified_pct",
    "listed_non_conformant": "non_conformant_pages non_conformant_pct",
    "listed_unsigned": "unsigned_forms",
    "listed_deviations_confirmed": "deviations_confirmed",
    "listed_deviations_proposed": "deviations_proposed",
}


def read_rows(path: Path, **where: Any) -> list[dict[Any, Any]]:
    """There are none if the pipeline has not written the file."""
    filters = [(column, "==", value) for column, value in where.items()]
    return pd.read_parquet(path, filters=filters or None).to_dict("records") if path.is_file() else []


@dataclass(frozen=True)
class QualityTraces:
    """`results` are the study's own. It may have been scored in a portfolio."""

    results: Path
    tracer: Callable[[], Tracer | None]

    def rows(self, name: str, **where: Any) -> list[dict[Any, Any]]:
        return read_rows(self._scored / "quality" / f"{name}.parquet", **{"study": self._study} | where)

    def subject(self, subject: str) -> list[Link]:
        return self._links([row for row in self.rows("rows", subject=subject) if row["feature"] not in _DONE])

    def site(self, site: str) -> list[Link]:
        return list(self._evidence(site))

    def alert(self, alert: Alert) -> list[Link]:
        if alert.kind in ("agent", "consensus"):
            return list(self._evidence(alert.site, study=alert.study, **({"agent": alert.key} if alert.key else {})))
        if feature := {"fatal_sae": "fatal_sae_count", "pending_sae": "sae_pending_count"}.get(alert.kind):
            place = {"subject": alert.subject} if alert.subject else {"site": alert.site} if alert.site else {}
            return self._links(self.rows("rows", study=alert.study, feature=feature, **place))
        return []

    def _evidence(self, site: str | None, **where: Any) -> Iterator[Link]:
        """Of the site, or else of the whole study."""
        place = {"site": site} if site else {}
        for each in self.rows("evidence", **where, **place):
            if each["level"] in RAISED and (site or pd.isna(each["site"])):
                feature = each["feature"]
                kinds = [feature, *(kind for kind, features in _WORKED_OUT_FROM.items() if feature in features.split())]
                rows = [row for kind in kinds for row in self.rows("rows", study=each["study"], feature=kind, **place)]
                files = [Link("records", "Counted from", how=each["source"])] if pd.notna(each["source"]) else []
                how = f"{each['level']}, by the {each['agent'].replace('_', ' ')} agent"
                label = FEATURES[feature].label if feature in FEATURES else feature
                yield Link("flag", label, f"{each['value']:g}", how, self._links(rows) or files)

    def _links(self, rows: list[dict[Any, Any]]) -> list[Link]:
        """Deaths first, and then what has waited longest."""
        rows.sort(key=lambda row: (row["feature"] != "fatal_sae_count", -row["days"] if pd.notna(row["days"]) else 0))
        return [*map(self._link, rows[: MOST_RECORDS * 4]), *more(len(rows), MOST_RECORDS * 4)]

    def _link(self, row: dict[Any, Any]) -> Link:
        if row["feature"] == "fatal_sae_count" and (tracer := self._tracer_of_scored_events()):
            return tracer.cell("AE", "AEOUT" if "AEOUT" in tracer.records("AE", {}) else "AESDTH", row["row"])
        place = ", ".join(f"{word}{row[key]}" for key, word in _PLACE if pd.notna(row[key]))
        whose = row["subject"] if pd.notna(row["subject"]) else "no subject"
        return Link("raw", place, how=f"{row['feature']}, of {whose}")

    def _tracer_of_scored_events(self) -> Tracer | None:
        """Rows of AE can be followed only while AE is what was scored."""
        tracer, read = self.tracer(), load_manifest(self._scored, "quality")
        is_scored = tracer and read and tracer.manifest.outputs.get("sdtm/ae.parquet") in read.inputs.values()
        return tracer if is_scored else None

    @cached_property
    def _study(self) -> str:
        """Its name in the scores."""
        scored = [row["study"] for row in read_rows(self._scored / "quality" / "studies.parquet")]
        return next((name for name in scored if name in study_names(self.results) or len(scored) == 1), "")

    @cached_property
    def _scored(self) -> Path:
        return portfolio_of(self.results) or self.results
