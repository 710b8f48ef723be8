"""From a flag of any pipeline to its records, and on to the spec and the raw cell or the protocol's page.

Nothing here imports Prefect.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.monitoring.deviations import BEFORE_CONSENT
from trialflow.monitoring.origins import DEVIATIONS
from trialflow.privacy.variables import shows_arm
from trialflow.quality.serious_events import name_subjects
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.runs import load_manifest
from trialflow.records.studies import portfolio_of
from trialflow.sdtm.folder import find_sdtm, load_sdtm
from trialflow.sdtm.study import Study
from trialflow.sdtm.trace import MOST_RECORDS, Link, Tracer, more
from trialflow.tasks.trace_design import DESIGN_DATASETS, trace_design
from trialflow.tasks.trace_quality import QualityTraces, read_rows

_UNTRACED = "This SDTM was made elsewhere, or has changed since the sites were monitored."


class Traces:
    """Each method gives the traces of what it names, and then the spec's sign-off if one of them passes through it."""

    def __init__(self, study: Study, blinded: bool = False) -> None:
        self.study, self._hidden = study, shows_arm if blinded else None
        self._quality = QualityTraces(study.results, lambda: self._tracer)

    def cells(self, dataset: str, variable: str, where: Mapping[str, object], row: int | None = None) -> list[Link]:
        if dataset in DESIGN_DATASETS and (self.study.results / "trial_design").is_dir():
            return trace_design(self.study.results / "trial_design", dataset, variable, where, row)
        tracer = Tracer(self.study, self._hidden)
        rows = list(tracer.records(dataset, where).index) if where or not row else [row]
        if not (rows := [each for each in rows if row in (None, each)]):
            raise InputError(f"no record of {dataset} fits.", "Check the subject and the other conditions.")
        links = [tracer.cell(dataset, variable, each) for each in rows[:MOST_RECORDS]]
        return [*links, *more(len(rows)), tracer.sign_off]

    def subject(self, subject: str) -> list[Link]:
        in_sdtm, in_reports = self._names_of(subject)
        monitored = [*self._anomalies(subject=in_sdtm), *self._deviations(subject=in_sdtm)]
        return self._signed([*monitored, *self._quality.subject(in_reports)])

    def site(self, site: str) -> list[Link]:
        known = {row["site"] for row in (*self._table("monitoring/sites"), *self._quality.rows("sites"))}
        if site not in known:
            remedy = "" if known else "Run `trialflow run` first."
            raise InputError(f"no site {site} has been monitored or scored.{suggest(site, known)}", remedy)
        monitored = [*self._signals(site), *self._indicators(site), *self._deviations(MOST_RECORDS, site=site)]
        return self._signed([*monitored, *self._quality.site(site)])

    def alert(self, start: str) -> list[Link]:
        found = self.alerts_starting(start)
        if len(found) != 1:
            cause = f"{len(found) or 'no'} alerts have an id that starts so."
            raise InputError(cause, "`trialflow alerts list` shows the ids.")
        alert = found[0]
        flag = Link("flag", f"Alert {alert.id}, {alert.severity}", how=alert.message, behind=self._behind(alert))
        return self._signed([flag])

    def alerts_starting(self, start: str) -> list[Alert]:
        places = filter(None, (self.study.results, portfolio_of(self.study.results)))
        return [alert for place in places for alert in AlertStore(place).starting(start)]

    def _behind(self, alert: Alert) -> list[Link]:
        if alert.pipeline == "quality":
            return self._quality.alert(alert)
        if alert.subject:
            return list(self._anomalies(subject=alert.subject))
        if alert.site:
            key = None if alert.kind == "non_compliance" else alert.key
            return [*self._signals(alert.site, key), *self._indicators(alert.site, key)]
        return self._counted(kind="qtl", indicator=alert.key) if alert.kind == "qtl_breach" else []

    def _names_of(self, subject: str) -> tuple[str, str]:
        """The subject's name in SDTM and in the operational reports, given either."""
        reported = pd.Series([row["subject"] for row in self._quality.rows("subjects")], dtype="str")
        try:
            dm = load_sdtm(find_sdtm(self.study), ["DM"]).datasets["DM"]
        except (InputError, KeyError):
            # Monitoring then had a table of subjects, if it ran, and keeps no list of them.
            if not (self.study.results / "monitoring").is_dir() and subject not in set(reported):
                raise InputError(f"there is no subject {subject}.{suggest(subject, reported)}") from None
            return subject, subject
        dm = dm.reindex(columns=["USUBJID", "SUBJID", "SITEID", "COUNTRY"]).astype("str").drop_duplicates("USUBJID")
        names = name_subjects(dm, reported)["subject"]
        fitting = names[(names.index == subject) | (names == subject) | (dm["SUBJID"] == subject).to_numpy()]
        if len(fitting) == 1:
            return fitting.index[0], fitting.iloc[0]
        if subject not in set(reported):
            cause = (
                f"{len(fitting)} subjects are called {subject}." if len(fitting) else f"there is no subject {subject}."
            )
            raise InputError(cause + suggest(subject, names.index), "Give a USUBJID, or the name in the reports.")
        return subject, subject

    def _anomalies(self, most: int | None = None, **where: Any) -> Iterator[Link]:
        for each in self._table("monitoring/anomalies", **where)[:most]:
            domain, keys = each["domain"], {"USUBJID": each["subject"]}
            keys |= {f"{domain}SEQ": each["sequence"]} if pd.notna(each["sequence"]) else {}
            behind = self._record(domain, keys) if len(keys) > 1 or domain == "DM" else []
            yield Link("flag", f"Anomaly of {each['subject']}: {each['check']}", how=each["sentence"], behind=behind)

    def _deviations(self, most: int | None = None, **where: Any) -> Iterator[Link]:
        return map(self._deviation, self._table("monitoring/deviations", **where)[:most])

    def _deviation(self, row: dict[str, Any]) -> Link:
        behind = self._origin(row)
        if pd.notna(row["page"]):
            behind.insert(0, Link("protocol", f"Protocol, page {row['page']}", row["quote"]))
        if pd.notna(row["visit"]):
            behind += self._record("SV", {"USUBJID": row["subject"], "VISIT": row["visit"]})
        if (row["source"], row.get("category")) == ("protocol", BEFORE_CONSENT):
            behind += self._record("DM", {"USUBJID": row["subject"]}, "RFICDTC")
        place = f"Deviation of {row['subject']}, from {row['source']}"
        return Link("flag", place, how=row["description"] if pd.notna(row["description"]) else "", behind=behind)

    def _signals(self, site: str, detector: str | None = None) -> Iterator[Link]:
        only: dict[str, Any] = {"detector": detector} if detector else {}
        for each in self._table("monitoring/signals", site=site, flagged=True, **only):
            behind = list(self._anomalies(MOST_RECORDS, site=site, detector=each["detector"]))
            if each["detector"] == "protocol_deviation":
                behind += self._deviations(MOST_RECORDS, site=site)
            behind = behind or self._examples(site, each["domain"], str(each["measure"]))
            yield Link("flag", f"Signal at site {site}: {each['detector']}", how=each["sentence"], behind=behind)

    def _indicators(self, site: str, kri: str | None = None) -> Iterator[Link]:
        only: dict[str, Any] = {"kri": kri} if kri else {"status": "red"}
        for each in self._table("monitoring/kri", site=site, **only):
            behind = self._counted(kind="kri", indicator=each["kri"], site=site)
            yield Link("flag", f"KRI at site {site}: {each['kri']}", how=each["sentence"], behind=behind)

    def _counted(self, **where: Any) -> list[Link]:
        """A count can be flagged for having no row, and one such as missing results has none of its own."""
        rows = self._table("monitoring/counted", **where)
        if links := [link for row in rows[:MOST_RECORDS] for link in self._origin(row)]:
            return [*links, *more(len(rows))]
        manifest = load_manifest(self.study.results, "monitoring")
        return [Link("records", "Counted from", how=", ".join(manifest.inputs) if manifest else "")]

    def _origin(self, row: dict[str, Any]) -> list[Link]:
        origin, record = row.get("origin"), row.get("record", float("nan"))
        if not isinstance(origin, str):
            return []
        if origin == DEVIATIONS:
            deviations = pd.read_parquet(self.study.results / "monitoring" / "deviations.parquet")
            return [self._deviation({str(name): value for name, value in deviations.iloc[int(record) - 1].items()})]
        if "." in origin:
            return [Link("raw", f"{origin}, row {record:.0f}")]
        keys = {"USUBJID": row["subject"]} | ({f"{origin}SEQ": record} if pd.notna(record) else {})
        if origin == "DS" and (endings := self._record("DS", keys | {"DSCAT": "DISPOSITION EVENT"}, "DSDECOD")):
            return endings
        return self._record(origin, keys, row.get("variable"))

    def _examples(self, site: str, domain: object, measure: str) -> list[Link]:
        """A signal about a whole site has no record of its own, so one of those behind it stands for them."""
        if not self._tracer or not isinstance(domain, str):
            return []
        try:
            subjects = self._tracer.records("DM", {"SITEID": site})["USUBJID"]
            records = self._tracer.records(domain, {})
        except InputError:
            return []
        records = records[records["USUBJID"].isin(subjects)]
        for column in (column for column in (f"{domain}TESTCD", f"{domain}TEST") if column in records):
            named = [test for test in records[column].dropna().unique() if test.casefold() in measure.casefold()]
            records = records[records[column] == max(named, key=len)] if named else records
        behind = [self._tracer.cell(domain, _telling(domain, records), row) for row in records.index[:1]]
        return [
            Link("records", f"{len(records):,} record(s) of {domain} at site {site}", how="The first:", behind=behind)
        ]

    def _record(self, domain: str, keys: dict[str, object], variable: object = None) -> list[Link]:
        if not self._tracer:
            return [Link("records", f"{domain}, {', '.join(f'{k} {v}' for k, v in keys.items())}", how=_UNTRACED)]
        try:
            records = self._tracer.records(domain, keys)
        except InputError:
            return []
        shown = str(variable) if variable in records else _telling(domain, records)
        return [self._tracer.cell(domain, shown, row) for row in records.index[:MOST_RECORDS]]

    @cached_property
    def _tracer(self) -> Tracer | None:
        """Only if monitoring last read the SDTM that is there now: a record's number may have moved since."""
        made, read = (load_manifest(self.study.results, name) for name in ("sdtm", "monitoring"))
        if not made or (read and made.outputs.get("sdtm/dm.parquet") and not _read_from(made.outputs, read.inputs)):
            return None
        return Tracer(self.study, self._hidden)

    def _signed(self, links: list[Link]) -> list[Link]:
        return [*links, self._tracer.sign_off] if self._tracer and any(map(_reaches_spec, links)) else links

    def _table(self, name: str, **where: Any) -> list[dict[Any, Any]]:
        return read_rows(self.study.results / f"{name}.parquet", **where)


def _read_from(outputs: dict[str, str], inputs: dict[str, str]) -> bool:
    return {
        digest for name, digest in outputs.items() if name.startswith("sdtm/") and name.endswith(".parquet")
    } <= set(inputs.values())


def _telling(domain: str, records: pd.DataFrame) -> str:
    """The variable of a record at which a person would look first."""
    names = (f"{domain}ORRES", f"{domain}STDTC", "RFSTDTC", f"{domain}DTC", "USUBJID")
    return next(name for name in names if name in records)


def _reaches_spec(link: Link) -> bool:
    return link.kind == "entry" or any(map(_reaches_spec, link.behind))
