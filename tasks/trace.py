"""From a flag of any pipeline to its records, and on to the spec and the raw cell or the protocol's page.

Nothing here imports Prefect.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.origins import DEVIATIONS
from trialflow.records.alerts import AlertStore
from trialflow.records.runs import load_manifest
from trialflow.records.studies import portfolio_of, study_names
from trialflow.sdtm.study import Study
from trialflow.sdtm.trace import Link, Tracer

MOST_RECORDS = 5
_UNTRACED = "This SDTM was made elsewhere, or has changed since the sites were monitored."


class Traces:
    """Each method gives the traces of what it names, and then the spec's sign-off if one of them passes through it."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def cells(self, dataset: str, variable: str, where: Mapping[str, object], row: int | None = None) -> list[Link]:
        tracer = Tracer(self.study)
        rows = [row] if row else list(tracer.records(dataset, where).index)
        if not rows:
            raise InputError(f"no record of {dataset} fits.", "Check the subject and the other conditions.")
        return [
            *(tracer.cell(dataset, variable, each) for each in rows[:MOST_RECORDS]),
            *_more(len(rows)),
            tracer.sign_off,
        ]

    def subject(self, subject: str) -> list[Link]:
        return self._signed(
            [*self._anomalies(subject=subject), *self._deviations(subject=subject), *self._rows(subject=subject)]
        )

    def site(self, site: str) -> list[Link]:
        return self._signed([*self._signals(site), *self._indicators(site), *self._deviations(MOST_RECORDS, site=site)])

    def alert(self, start: str) -> list[Link]:
        places = filter(None, (self.study.results, portfolio_of(self.study.results)))
        found = [
            a for place in places for a in AlertStore(place).alerts(resolved=True) if start and a.id.startswith(start)
        ]
        if len(found) != 1:
            raise InputError(
                f"{len(found) or 'no'} alerts have an id that starts so.", "`trialflow alerts list` shows the ids."
            )
        alert, behind = found[0], []
        where: dict[str, Any] = (
            {"subject": alert.subject} if alert.subject else {"site": alert.site} if alert.site else {}
        )
        if alert.kind == "fatal_sae" and alert.subject:
            behind = self._deaths(study=alert.study, subject=alert.subject, feature="fatal_sae_count")
        elif alert.pipeline == "quality":
            behind = list(self._rows(study=alert.study, **where))
        elif alert.subject:
            behind = list(self._anomalies(**where))
        elif alert.kind == "qtl_breach":
            behind = self._counted(kind="qtl", indicator=alert.key)
        elif alert.site:
            behind = [*self._signals(alert.site, alert.key), *self._indicators(alert.site, alert.key)]
        return self._signed([Link("flag", f"Alert {alert.id}, {alert.severity}", how=alert.message, behind=behind)])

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
        """A count that is flagged for being too low may have no row, and one worked out from many names none."""
        rows = self._table("monitoring/counted", **where)
        if links := [link for row in rows[:MOST_RECORDS] for link in self._origin(row)]:
            return [*links, *_more(len(rows))]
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
        return self._record(
            origin, {"USUBJID": row["subject"]} | ({f"{origin}SEQ": record} if pd.notna(record) else {})
        )

    def _rows(self, **where: Any) -> Iterator[Link]:
        rows = self._table("quality/rows", portfolio_of(self.study.results), **where)
        for each in rows[: MOST_RECORDS * 4]:
            place = ", ".join(f"{word}{each[key]}" for key, word in _WORKBOOK_PLACE if pd.notna(each[key]))
            yield Link(
                "raw",
                place,
                how=f"{each['feature']}, of {each['subject'] if pd.notna(each['subject']) else 'no subject'}",
            )
        yield from _more(len(rows), MOST_RECORDS * 4)

    def _deaths(self, **where: Any) -> list[Link]:
        """An alert names a subject as the reports do, so rows of AE are followed, if AE is still what was scored."""
        portfolio = portfolio_of(self.study.results)
        read = load_manifest(portfolio or self.study.results, "quality")
        if not (self._tracer and read and self._tracer.manifest.outputs.get("sdtm/ae.parquet") in read.inputs.values()):
            return list(self._rows(**where))
        variable = "AEOUT" if "AEOUT" in self._tracer.records("AE", {}) else "AESDTH"
        return [
            self._tracer.cell("AE", variable, each["row"]) for each in self._table("quality/rows", portfolio, **where)
        ]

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

    def _record(self, domain: str, keys: dict[str, object]) -> list[Link]:
        if not self._tracer:
            return [Link("records", f"{domain}, {', '.join(f'{k} {v}' for k, v in keys.items())}", how=_UNTRACED)]
        try:
            records = self._tracer.records(domain, keys)
        except InputError:
            return []
        return [self._tracer.cell(domain, _telling(domain, records), row) for row in records.index[:MOST_RECORDS]]

    @cached_property
    def _tracer(self) -> Tracer | None:
        """Only if monitoring last read the SDTM that is there now: a record's number may have moved since."""
        made, read = (load_manifest(self.study.results, name) for name in ("sdtm", "monitoring"))
        if not made or (read and made.outputs.get("sdtm/dm.parquet") and not _read_from(made.outputs, read.inputs)):
            return None
        return Tracer(self.study)

    def _signed(self, links: list[Link]) -> list[Link]:
        return [*links, self._tracer.sign_off] if self._tracer and any(map(_reaches_spec, links)) else links

    def _table(self, name: str, results: Path | None = None, **where: Any) -> list[dict[Any, Any]]:
        path = (results or self.study.results) / f"{name}.parquet"
        if results and "study" not in where:
            where["study"] = next(iter(study_names(self.study.results)), "")
        filters = [(column, "==", value) for column, value in where.items()]
        return pd.read_parquet(path, filters=filters or None).to_dict("records") if path.is_file() else []


_WORKBOOK_PLACE = (("file", ""), ("sheet", "sheet "), ("row", "row "))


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


def _more(count: int, shown: int = MOST_RECORDS) -> list[Link]:
    return [Link("records", f"And {count - shown:,} more")] * (count > shown)
