"""A linear mixed model of one measure, with a random intercept for each site."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from trialflow.monitoring.completeness import find_measure
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import MixedModel

_FEWEST_SITES, _FEWEST_SUBJECTS = 3, 10
_MOST_RESIDUALS = 1500
_MOST_REPEATED = 2000
_Z = 1.959964
_RESPONSES = {"last": "each subject's last value", "mean": "each subject's mean", "repeated": "at every visit"}


@dataclass(frozen=True)
class ModelResult:
    """As JSON can hold it. Only a model that is `fitted` has estimates."""

    status: str
    message: str
    measure: str | None = None
    description: str = ""
    fixed_effects: list[dict[str, Any]] = field(default_factory=list)
    variances: list[dict[str, Any]] = field(default_factory=list)
    fit: dict[str, float] = field(default_factory=dict)
    sites: list[dict[str, Any]] = field(default_factory=list)
    residuals: dict[str, list[float]] = field(default_factory=dict)


def fit_mixed_model(trial: Trial) -> ModelResult:
    settings = trial.settings.mixed_model
    if not (chosen := _choose_measure(trial)):
        return ModelResult("not assessed", "There is no numeric result to model.")
    results, test = chosen
    measure, name = results.tests[["id", "name"]].to_numpy()[test]
    rows = _observations(trial, results, test, settings)
    design = _design(rows, [*settings.covariates, *(["arm"] if trial.settings.unblinded else [])])
    complete = design.notna().all(axis=1)
    left_out = rows["person"].nunique() - rows.loc[complete, "person"].nunique()
    rows, design = rows[complete], _of_full_rank(design[complete])
    if refusal := _refusal(rows, design, settings):
        return ModelResult("not assessed", refusal, measure)
    description = f"{name}, {_RESPONSES[settings.response]}"
    fitted = _fit(rows, design, settings)
    if fitted is None:
        remedy = "Raise max_iterations, drop a covariate or choose another response under monitoring.mixed_model."
        return ModelResult("not converged", f"The model did not converge, so it has no estimates. {remedy}", measure)
    message = "The model converged." + f" {left_out:,} subjects lack a covariate and are left out." * bool(left_out)
    return ModelResult("fitted", message, measure, description, **_estimates(fitted, rows, design))


def _choose_measure(trial: Trial) -> tuple[Results, int] | None:
    """The stated measure, or else the primary endpoint, or else the test with most results."""
    endpoint = trial.settings.primary_endpoint
    if measure := trial.settings.mixed_model.measure or (endpoint and endpoint.measure):
        return find_measure(trial.results, measure, "mixed_model.measure")
    counts = [
        (count, results, int(test))
        for results in trial.results
        for test, count in zip(*np.unique(results.numeric["test"], return_counts=True), strict=True)
        if results.tests.loc[test, "continuous"]
    ]
    return max(counts, key=lambda each: each[0])[1:] if counts else None


def _observations(trial: Trial, results: Results, test: int, settings: MixedModel) -> pd.DataFrame:
    """One value for each visit after the baseline, which is the last visit up to day 1."""
    records = results.numeric[(results.numeric["test"] == test) & trial.enrolled[results.numeric["person"]]]
    visits = records.groupby(["person", "visit"], observed=True)[["value", "day", "order"]].mean().reset_index()
    visits = visits.sort_values(["person", "day", "order"])
    before = (visits["day"] <= 1).mask(visits["day"].isna(), ~visits["person"].duplicated())
    if before.all():
        rows = visits.assign(baseline=np.nan)
    else:
        rows = visits[~before].join(visits[before].groupby("person")["value"].last().rename("baseline"), on="person")
    if settings.response != "repeated":
        rows = rows.groupby("person")[["value", "day", "baseline"]].agg(settings.response).reset_index()
    about = trial.subjects.filter(["site", "age", "sex", "country", "arm"]).iloc[rows["person"]]
    return pd.concat([rows.reset_index(drop=True), about.reset_index(drop=True)], axis=1)


def _design(rows: pd.DataFrame, covariates: list[str]) -> pd.DataFrame:
    """Numbers are centred, so that the intercept is the mean at their average. One that most lack is left out."""
    design = pd.DataFrame({"intercept": 1.0}, rows.index)
    for name in covariates:
        if (values := rows[name]).notna().mean() < 0.5:
            continue
        if pd.api.types.is_numeric_dtype(values):
            design[name] = values - values.mean()
            continue
        reference, *levels = sorted(values.dropna().unique())
        for level in levels:
            design[f"{name} {level} against {reference}"] = (values == level).astype(float).where(values.notna())
    return design


def _of_full_rank(design: pd.DataFrame) -> pd.DataFrame:
    kept: list[str] = []
    for name in design:
        if len(design) and np.linalg.matrix_rank(design[[*kept, str(name)]].to_numpy()) > len(kept):
            kept.append(str(name))
    return design[kept]


def _refusal(rows: pd.DataFrame, design: pd.DataFrame, settings: MixedModel) -> str | None:
    subjects, sites = rows["person"].nunique(), rows["site"].nunique()
    if sites < _FEWEST_SITES or subjects < max(_FEWEST_SUBJECTS, sites + design.shape[1]):
        return f"The model needs {_FEWEST_SITES} sites and {_FEWEST_SUBJECTS} subjects, several at a site."
    if rows["value"].nunique() < 2:
        return "Every subject has the same value, so there is nothing to model."
    if settings.response == "repeated" and subjects > _MOST_REPEATED:
        return f"The repeated response is limited to {_MOST_REPEATED:,} subjects. Use last or mean."
    return None


def _fit(rows: pd.DataFrame, design: pd.DataFrame, settings: MixedModel) -> Any:
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    subjects = None
    if settings.response == "repeated":
        blocks = [pd.get_dummies(each, dtype=float) for _, each in rows["person"].groupby(rows["site"])]
        subjects = VCSpec(["subject"], [[list(map(str, each)) for each in blocks]], [[b.to_numpy() for b in blocks]])
    intercepts, sites = np.ones((len(rows), 1)), rows["site"].to_numpy()
    model = MixedLM(rows["value"], design, sites, exog_re=intercepts, exog_vc=subjects)
    # Gradient methods often stall where the variance between sites is 0, which is the healthy case.
    for method in ("bfgs", "nm"):
        # statsmodels warns where it also sets `converged`.
        with warnings.catch_warnings(action="ignore"):
            try:
                fitted = model.fit(reml=True, method=method, maxiter=settings.max_iterations)
                if fitted.converged and np.isfinite([fitted.llf, *fitted.bse_fe]).all():
                    return fitted
            except np.linalg.LinAlgError:
                continue
    return None


def _estimates(fitted: Any, rows: pd.DataFrame, design: pd.DataFrame) -> dict[str, Any]:
    estimate, error = fitted.fe_params, fitted.bse_fe
    fixed = pd.DataFrame(
        {"estimate": estimate, "error": error, "low": estimate - _Z * error, "high": estimate + _Z * error}
    )
    fixed["p"] = 2 * special.ndtr(-(estimate / error).abs())
    site, subject = float(fitted.cov_re.iloc[0, 0]), float(np.sum(fitted.vcomp))
    variances = {"site": site} | ({"subject": subject} if len(fitted.vcomp) else {}) | {"residual": float(fitted.scale)}
    total, parameters = sum(variances.values()), design.shape[1] + len(variances)
    fixed_part = design @ estimate
    sites, residual = _predictions(rows, fixed_part, site, subject, float(fitted.scale))
    shown = np.argsort(residual.to_numpy())[np.unique(np.linspace(0, len(rows) - 1, _MOST_RESIDUALS).astype(int))]
    return {
        "fixed_effects": fixed.rename_axis("term").reset_index().to_dict("records"),
        "variances": [{"component": name, "variance": each, "share": each / total} for name, each in variances.items()],
        "fit": {
            "observations": len(rows),
            "subjects": rows["person"].nunique(),
            "sites": len(sites),
            "reml_log_likelihood": float(fitted.llf),
            "aic": float(2 * parameters - 2 * fitted.llf),
            "bic": float(np.log(len(rows)) * parameters - 2 * fitted.llf),
            "marginal_r2": float(fixed_part.var() / (fixed_part.var() + total)),
        },
        "sites": sites.reset_index().to_dict("records"),
        "residuals": {
            "fitted": (rows["value"] - residual).iloc[shown].tolist(),
            "residual": residual.iloc[shown].tolist(),
            "normal_quantile": special.ndtri((residual.rank(method="first").iloc[shown] - 0.5) / len(rows)).tolist(),
        },
    }


def _predictions(
    rows: pd.DataFrame, fixed_part: pd.Series, site: float, subject: float, noise: float
) -> tuple[pd.DataFrame, pd.Series]:
    """Best linear unbiased predictions, in closed form because statsmodels refuses when a variance is 0."""
    left = rows["value"] - fixed_part
    people = left.groupby([rows["site"], rows["person"]]).agg(["mean", "size"])
    precision = 1 / (subject + noise / people["size"])
    variance = site / (1 + site * precision.groupby("site").sum())
    effect = variance * (precision * people["mean"]).groupby("site").sum()
    own = (subject * precision * people["mean"].sub(effect, level="site")).droplevel("site")
    margin, at_site = _Z * variance**0.5, rows.groupby("site")
    sites = pd.DataFrame(
        {
            "subjects": at_site["person"].nunique(),
            "observed": at_site["value"].mean(),
            "predicted": fixed_part.groupby(rows["site"]).mean() + effect,
            "effect": effect,
            "low": effect - margin,
            "high": effect + margin,
        }
    )
    return sites, left - rows["site"].map(effect) - rows["person"].map(own)
