"""Site signals: each detector's verdict on each site, with the study's false discovery rate controlled."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialflow.documents import validate
from trialflow.monitoring.columns import spell_one
from trialflow.monitoring.detectors.catalogue import DETECTORS
from trialflow.monitoring.detectors.measures import Compared
from trialflow.monitoring.peers import adjust
from trialflow.monitoring.trial import Trial, assemble_trial, type_frames
from trialflow.settings.monitoring import MonitoringSettings

NOT_ASSESSED = "not assessed"
_COLUMNS = "site detector flagged status domain measure value others statistic p adjusted_p effect severity tests"
_TEST_COLUMNS = ["site", "detector", "domain", "measure", "value", "others", "statistic", "p", "effect"]
_STRONG = 0.001
_MOST_POINTS = 300


@dataclass(frozen=True)
class Signals:
    signals: pd.DataFrame
    """One row for each site and detector, which describes the strongest of its tests."""
    tests: pd.DataFrame
    points: pd.DataFrame
    """For each flag, the values of the site's subjects and of the others, with no ids."""


def find_site_signals(datasets: Mapping[str, pd.DataFrame], settings: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Test every site with all thirteen detectors.

    Args:
        datasets: SDTM by domain, as in `{"DM": frame, "AE": frame}`. Only DM is required. Columns may be text or
            numbers.
        settings: What would stand under `monitoring:` in study.yaml.

    Returns:
        One row for each site and detector. `flagged` is false where `status` is "not assessed".
    """
    chosen = validate(settings or {}, MonitoringSettings, "settings")
    return detect_signals(assemble_trial(type_frames(datasets), chosen)).signals


def detect_signals(trial: Trial) -> Signals:
    """A detector's tests of a site are joined by weighted Bonferroni, and all verdicts by Benjamini and Hochberg."""
    compared = {name: list(detector.test_sites(trial)) for name, detector in DETECTORS.items()}
    tests = pd.concat([_no_tests(), *(_tests(name, each) for name, each in _numbered(compared))], ignore_index=True)
    verdict = tests.groupby(["detector", "site"])
    tests["joint_p"] = (tests["p"] * verdict["weight"].transform("sum") / tests["weight"]).clip(upper=1)
    tests["tests"] = verdict["p"].transform("size")
    # A difference too small to matter cannot be a discovery, however certain it is.
    tests["evidence"] = tests["joint_p"].where(tests["material"], 1.0)
    strongest = tests.sort_values(["evidence", "p"]).drop_duplicates(["detector", "site"])
    everything = pd.MultiIndex.from_product([range(len(trial.sites)), list(DETECTORS)], names=["site", "detector"])
    verdicts = _judge(strongest.set_index(["site", "detector"]).reindex(everything).reset_index(), trial)
    points = pd.concat([_no_points(), *_points(verdicts[verdicts["flagged"]], compared, trial)], ignore_index=True)
    signals = _describe(verdicts, compared, trial)
    return Signals(signals, tests.assign(site=trial.sites.index[tests["site"]])[_TEST_COLUMNS], points)


def _numbered(compared: dict[str, list[Compared]]) -> Iterator[tuple[str, tuple[int, Compared]]]:
    return ((name, each) for name, groups in compared.items() for each in enumerate(groups))


def _tests(detector: str, numbered: tuple[int, Compared]) -> pd.DataFrame:
    group, compared = numbered
    site, position = at = np.nonzero(~np.isnan(compared.z))
    figures = {name: getattr(compared, name)[at] for name in ("p", "effect", "value", "others", "material")}
    places = {"site": site, "detector": detector, "domain": compared.domain, "group": group, "position": position}
    measure = pd.array(list(compared.measures), dtype="str").take(position)
    about = {"measure": measure, "weight": compared.weights[position], "by_rule": compared.by_rule}
    return pd.DataFrame({**places, **about, **figures, "statistic": compared.z[at]})


def _no_tests() -> pd.DataFrame:
    none = np.zeros((0, 1))
    return _tests("", (0, Compared([""], none, none, none, none, none, none > 0, None, np.ones(1))))


def _judge(verdicts: pd.DataFrame, trial: Trial) -> pd.DataFrame:
    weights = verdicts["detector"].map({name: detector.weight for name, detector in DETECTORS.items()})
    adjusted = adjust(verdicts["evidence"].to_numpy(), weights.to_numpy(float))
    flagged = verdicts["material"].eq(True) & ((adjusted <= trial.settings.signals.fdr) | verdicts["by_rule"].eq(True))
    severity = np.select([adjusted <= _STRONG, adjusted <= trial.settings.signals.fdr], ["HIGH", "MEDIUM"], "LOW")
    return verdicts.assign(
        p=verdicts["joint_p"],
        adjusted_p=adjusted,
        flagged=flagged,
        status=np.select([flagged, verdicts["p"].notna()], ["flagged", "clear"], NOT_ASSESSED),
        severity=pd.Series(severity).where(flagged),
        tests=verdicts["tests"].fillna(0).astype(int),
    )


def _describe(verdicts: pd.DataFrame, compared: dict[str, list[Compared]], trial: Trial) -> pd.DataFrame:
    sentences = [_sentence(verdict, compared, trial) for verdict in verdicts.itertuples()]
    actions = verdicts["detector"].map({name: detector.action for name, detector in DETECTORS.items()})
    described = verdicts.assign(site=trial.sites.index[verdicts["site"]], measure=verdicts["measure"].str.rstrip(","))
    return described[_COLUMNS.split()].assign(sentence=sentences, action=actions.where(verdicts["flagged"]))


def _sentence(verdict: Any, compared: dict[str, list[Compared]], trial: Trial) -> str:
    site = trial.sites.index[verdict.site]
    if verdict.status == NOT_ASSESSED:
        needs, fewest = DETECTORS[verdict.detector].needs, trial.settings.min_subjects
        return f"Site {site} is not assessed. This needs {needs}, and {fewest} subjects both here and elsewhere."
    if not verdict.flagged:
        return f"Site {site} does not stand out in {verdict.tests:,} test{'s' * (verdict.tests > 1)}."
    group = compared[verdict.detector][int(verdict.group)]
    value, others = (_figure(each, group.percent) for each in (verdict.value, verdict.others))
    against = "" if pd.isna(verdict.others) else f", against {others} at the other sites"
    remark = group.remarks[verdict.site] if group.remarks else ""
    return f"At site {site}, {verdict.measure} is {value}{against}. {remark}".strip()


def _figure(value: float, percent: bool) -> str:
    rounded = spell_one(float(f"{value * (100 if percent else 1):.3g}"))
    return f"{rounded}%" if percent else rounded


def _no_points() -> pd.DataFrame:
    types = {"site": "str", "detector": "str", "of": "str", "here": "bool", "value": "float64", "percent": "bool"}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})


def _points(flags: pd.DataFrame, compared: dict[str, list[Compared]], trial: Trial) -> Iterator[pd.DataFrame]:
    for site, detector, group, position in flags[["site", "detector", "group", "position"]].to_numpy():
        source = compared[detector][int(group)]
        if source.by_subject is None:
            unit, values, sites = "site", source.value[:, int(position)], np.arange(len(trial.sites))
        else:
            unit, values, sites = "subject", source.by_subject[:, int(position)], trial.site_of
        for here in (True, False):
            shown = np.sort(values[((sites == site) == here) & np.isfinite(values)]).astype(float)
            if len(shown) > _MOST_POINTS:
                shown = np.quantile(shown, np.linspace(0, 1, _MOST_POINTS), method="nearest")
            place = {"site": trial.sites.index[site], "detector": detector, "of": unit, "here": here}
            yield pd.DataFrame({**place, "value": shown, "percent": source.percent})
