"""From a study folder to every monitoring result."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.adherence.case import MATCHES, SUPERSEDED, Case, is_superseded, load_protocol, protocol_files
from trialflow.monitoring.adherence.checks import check_protocol
from trialflow.monitoring.anomalies import find_anomalies
from trialflow.monitoring.bayesian import monitor_rates
from trialflow.monitoring.counted import list_counted
from trialflow.monitoring.deviations import COLUMNS, in_form
from trialflow.monitoring.enrolment import enrolment_curves, forecast_enrolment, study_target
from trialflow.monitoring.kris import compute_kris
from trialflow.monitoring.mixed_model import fit_mixed_model
from trialflow.monitoring.operational import find_tables, read_operations
from trialflow.monitoring.plan import list_escalations, measure_yield, plan_sites
from trialflow.monitoring.qtls import compute_qtls
from trialflow.monitoring.risk import assess_sites
from trialflow.monitoring.signals import detect_signals
from trialflow.monitoring.trial import Trial, assemble_trial
from trialflow.sdtm.folder import Sdtm, SdtmFolder, find_sdtm, load_sdtm
from trialflow.sdtm.qualifiers import with_qualifiers
from trialflow.sdtm.study import Study


@dataclass(frozen=True)
class Sources:
    study: Study
    sdtm: SdtmFolder | None
    tables: list[Path]

    @property
    def files(self) -> list[Path]:
        return sorted({*(self.sdtm.files if self.sdtm else []), *self.tables, *self.protocol})

    @property
    def protocol(self) -> list[Path]:
        is_checked = self.study.settings.monitoring.protocol.check and not self.protocol_is_superseded
        return protocol_files(self.study.results) if is_checked else []

    @cached_property
    def protocol_is_superseded(self) -> bool:
        return self.study.settings.monitoring.protocol.check and is_superseded(self.study)

    @property
    def draft(self) -> bool:
        return bool(self.sdtm and self.sdtm.draft)


@dataclass(frozen=True)
class Monitoring:
    tables: dict[str, pd.DataFrame]
    summary: dict[str, Any]
    """What is not a table: the date of the data, the forecast, the mixed model and the notes."""


def find_sources(study: Study) -> Sources:
    """SDTM is needed unless a table of subjects stands in for it."""
    tables = find_tables(study)
    paths = [path for path, _ in tables.values()]
    try:
        sdtm = find_sdtm(study)
    except InputError as error:
        if "subjects" in tables:
            return Sources(study, None, paths)
        error.remedy += " To monitor without SDTM, declare monitoring.tables.subjects in study.yaml."
        raise
    beside_tables = sdtm.path == study.folder and not any(file.stem.lower() == "dm" for file in sdtm.files)
    return Sources(study, None if beside_tables and "subjects" in tables else sdtm, paths)


def load_trial(sources: Sources) -> Trial:
    sdtm = load_sdtm(sources.sdtm, compact_long=True) if sources.sdtm else Sdtm({})
    if "SUPPDV" in sdtm.datasets and "DV" in sdtm.datasets:
        # Whether a deviation is major has no standard variable, so it is often a supplemental qualifier.
        deviations = Sdtm({name: sdtm.datasets[name] for name in ("DV", "SUPPDV")}, sdtm.labels, sdtm.notes)
        sdtm.datasets["DV"] = with_qualifiers(deviations).datasets["DV"]
    operations, settings = read_operations(sources.study), sources.study.settings

    def against_protocol(*trial: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
        datasets, subjects, as_of = trial
        case = Case(load_protocol(sources.study.results), datasets, subjects, as_of, settings.monitoring.protocol)
        return check_protocol(case, {name: qtl.limit for name, qtl in settings.monitoring.qtls.items() if qtl.limit})

    check = against_protocol if sources.protocol else None
    trial = assemble_trial(sdtm.datasets, settings.monitoring, operations.tables, settings.adam, check)
    trial.notes[:0] = [*sdtm.notes, *operations.notes]
    if sources.protocol_is_superseded:
        unchecked = pd.DataFrame([("protocol", "The protocol", None, SUPERSEDED)], columns=list(MATCHES))
        return replace(trial, protocol_matches=unchecked.astype(MATCHES))
    return trial


def monitor(trial: Trial) -> Monitoring:
    kris, qtls, rates = compute_kris(trial), compute_qtls(trial), monitor_rates(trial, study_target(trial))
    model, forecast = fit_mixed_model(trial), forecast_enrolment(trial)
    found, anomalies = detect_signals(trial), find_anomalies(trial)
    risk = assess_sites(trial, kris.results, found.signals)
    deviations = trial.tables.get("deviations", pd.DataFrame(columns=list(COLUMNS)))
    tables = {
        "sites": trial.sites.reset_index(),
        "kri": kris.results,
        "kri_funnels": kris.funnels,
        "qtl": qtls,
        "counted": list_counted(trial, kris.results, qtls),
        "signals": found.signals,
        "signal_tests": found.tests,
        "signal_points": found.points,
        "anomalies": anomalies,
        "deviations": in_form(deviations.assign(major=deviations["major"].map({"Y": True, "N": False}))),
        "site_risk": risk,
        "plan": plan_sites(risk, kris.results, found.signals, trial.settings.plan),
        "monitoring_yield": measure_yield(trial),
        "enrolment": enrolment_curves(trial),
        "rates": rates,
        "protocol_matches": pd.DataFrame(columns=list(MATCHES)).astype(MATCHES)
        if trial.protocol_matches is None
        else trial.protocol_matches,
    }
    tables["escalations"] = list_escalations(trial, tables)
    study_ids = trial.datasets.get("DM", pd.DataFrame()).get("STUDYID", default=pd.Series()).dropna()
    summary = {
        "study": next(iter(study_ids), None),
        "as_of": trial.as_of and f"{trial.as_of:%Y-%m-%d}",
        "unblinded": trial.settings.unblinded,
        "forecast": asdict(forecast),
        "mixed_model": asdict(model),
        "notes": [asdict(note) for note in trial.notes],
    }
    return Monitoring(tables, summary)
