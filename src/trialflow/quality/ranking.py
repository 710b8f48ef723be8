"""Issue scores, categories and patterns for the whole portfolio."""

from collections.abc import Mapping

import pandas as pd

from trialflow.quality import issue_score, patterns, sensitivity
from trialflow.quality.catalogue import FEATURES
from trialflow.quality.clean_patients import flag_clean
from trialflow.settings.quality import ISSUE_WEIGHTS, QualitySettings

_SITE = ["study", "site"]
_DESCRIBED = ["study", "site", "subject", "country", "region", "subject_status", "in_edc_metrics"]
_LISTED_FIRST = ["study", "site", "subject", "issue_score", "risk"]


def rank_portfolio(
    lines: pd.DataFrame, places: pd.DataFrame, settings: QualitySettings, frozen: Mapping[str, float]
) -> dict[str, pd.DataFrame]:
    """`places` are the assessed sites and studies."""
    subjects = _list_subjects(lines)
    references = issue_score.find_references(subjects, settings, frozen)
    components = issue_score.compute_components(subjects, references)
    scores = issue_score.weigh(components, settings.issue_weights)
    risk = issue_score.rank_subjects(scores, subjects["sae_pending_count"], settings.risk_percentiles)
    subjects = subjects.assign(issue_score=scores, risk=risk, **flag_clean(subjects))

    sites = places[places["site"].notna()].set_index(_SITE)
    keys = [subjects[key] for key in _SITE]
    profiles = components.groupby(keys).mean().reindex(sites.index)
    sites = _ranked(sites, issue_score.mean_score(scores, keys), subjects, settings)
    sites = sites.assign(**sensitivity.rank_intervals(profiles, settings), **patterns.cluster_sites(profiles, settings))
    scenarios = sensitivity.run_scenarios(subjects, components, sites, profiles, settings)
    sites = sites.reset_index()
    sites["root_cause"] = patterns.find_root_causes(sites)

    studies = places[places["site"].isna()].drop(columns=["site", "country", "region"]).set_index("study")
    # A study whose reports name no site at all is the mean of its subjects.
    means = issue_score.mean_score(sites["issue_score"], sites["study"]).combine_first(
        issue_score.mean_score(scores, keys[0])
    )
    studies = _ranked(studies, means, subjects, settings).reset_index()
    studies["sites"] = studies["study"].map(sites["study"].value_counts()).fillna(0).astype("int64")
    used = [
        (name, weight, references.get(name), name in {*frozen, *settings.references})
        for name, weight in settings.issue_weights.items()
    ]
    return {
        "subjects": _scores_first(subjects),
        "sites": _scores_first(sites),
        "studies": _scores_first(studies),
        "countries": issue_score.roll_up_sites(sites, "country", settings.risk_percentiles),
        "regions": issue_score.roll_up_sites(sites, "region", settings.risk_percentiles),
        "references": pd.DataFrame(used, columns=["feature", "weight", "reference", "frozen"]).astype(
            {"reference": float}
        ),
        "sensitivity": scenarios,
        "variance": patterns.split_variance(subjects),
    }


def _list_subjects(lines: pd.DataFrame) -> pd.DataFrame:
    subjects = lines[lines["subject"].notna()].reset_index(drop=True)
    undated = (subjects["sae_pending_count"] > subjects["sae_dated"]) & (subjects["sae_overdue_count"] == 0)
    subjects = subjects.assign(
        n_issue_types=issue_score.count_issue_types(subjects),
        sae_overdue_count=subjects["sae_overdue_count"].mask(undated),
    )
    counts = [name for name in FEATURES if name in subjects and name not in ISSUE_WEIGHTS and name != "enrolled"]
    return subjects[[*_DESCRIBED, *ISSUE_WEIGHTS, *counts, "file", "sheet", "row"]]


def _ranked(places: pd.DataFrame, scores: pd.Series, subjects: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    flags = pd.DataFrame(
        {"high_risk_subjects": subjects["risk"] == "High", "clean_subjects": subjects["clean"].fillna(False)}
    )
    counts = flags.groupby([subjects[key] for key in places.index.names]).sum().reindex(places.index, fill_value=0)
    scores = scores.reindex(places.index).astype(float)
    risk = issue_score.rank_groups(scores, places["sae_pending_count"], settings.risk_percentiles)
    return places.assign(issue_score=scores, risk=risk, **counts.astype("int64"))


def _scores_first(table: pd.DataFrame) -> pd.DataFrame:
    first = [name for name in (*_LISTED_FIRST, "dqi", "band", "consensus") if name in table]
    return table[[*first, *table.columns.drop(first)]]
