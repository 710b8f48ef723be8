"""Running Great Expectations suites on a table. Results hold counts and line numbers, never values."""

import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

import pandas as pd
from pydantic import BaseModel, Field

from trialflow.documents import read_document
from trialflow.errors import InputError

BUILT_IN = Path(__file__).with_name("suites")
_IN_USE = threading.RLock()
_P = ParamSpec("_P")
_R = TypeVar("_R")
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
_LINES_SHOWN = 10


class Check(BaseModel):
    table: str
    suite: str
    expectation: str
    columns: list[str]
    outcome: Literal["passed", "failed", "not applicable"]
    rows: int | None = None
    lines: list[int] = Field(default_factory=list)
    note: str = ""


def one_at_a_time(check: Callable[_P, _R]) -> Callable[_P, _R]:
    """Great Expectations keeps its context in a global, which the threads of a portfolio's studies would share."""

    @wraps(check)
    def alone(*arguments: _P.args, **options: _P.kwargs) -> _R:
        with _IN_USE:
            return check(*arguments, **options)

    return alone


def study_suites(study: Path) -> list[Path]:
    return sorted((study / "expectations").glob("*.json"))


def suites_for(study: Path, names: list[str]) -> list[Path]:
    """For each name, the study's suite or else the built-in one."""
    known = {path.stem.lower(): path for path in (*BUILT_IN.glob("*.json"), *study_suites(study))}
    return [known[name] for name in dict.fromkeys(map(str.lower, names)) if name in known]


@one_at_a_time
def run_suites(
    table: str, frame: pd.DataFrame, suites: list[Path], field: Callable[[str], pd.Series | None]
) -> list[Check]:
    """`field` gives the column for a name that starts with @, or None if this table has no such field."""
    batches, checks = batch_definition(), []
    for path in suites:
        expectations = load_suite(path).expectations
        wanted = {name for expectation in expectations for name in columns_of(expectation)}
        fields = {name: field(name[1:]) for name in sorted(wanted) if name.startswith("@") and name not in frame}
        found = {name: values for name, values in fields.items() if values is not None}
        for expectation in expectations:
            names = columns_of(expectation)
            check = Check(
                table=table,
                suite=path.stem,
                expectation=expectation.description or expectation.expectation_type,
                columns=names,
                outcome="not applicable",
            )
            if all(name in found or name not in fields for name in names):
                # Great Expectations hashes the whole batch, so it gets no more columns than it needs.
                narrow = names and not getattr(expectation, "row_condition", None)
                raw = frame[[name for name in names if name in frame]] if narrow else frame
                data = raw.assign(**{name: found[name] for name in names if name in found}).rename_axis(None)
                batch = batches.get_batch({"dataframe": data})
                check = _with_result(check, batch.validate(expectation, result_format="SUMMARY"))
            checks.append(check)
    return checks


def batch_definition() -> Any:
    # Imported here because it takes seconds, which a run with nothing new to check should not pay.
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    # One context for each table: batches that share one can be given each other's data.
    in_memory = InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
    config = DataContextConfig(
        store_backend_defaults=in_memory, progress_bars=ProgressBarsConfig(globally=False), analytics_enabled=False
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    return (
        context.data_sources.add_pandas("data").add_dataframe_asset("table").add_batch_definition_whole_dataframe("all")
    )


def load_suite(path: Path) -> Any:
    import great_expectations as gx
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    content = read_document(path)
    try:
        suite = gx.ExpectationSuite(**content)
        # A suite drops an expectation that it cannot build, and only logs that. Building each one raises.
        for given in content.get("expectations", []):
            ExpectationConfiguration(**given).to_domain_obj()
        return suite
    except Exception as error:  # Great Expectations raises many kinds, with no common base.
        cause = f"not a Great Expectations suite: {' '.join(str(error).split())[:300]}"
        raise InputError(cause, "`trialflow init --suites` writes examples to start from.", file=path) from None


def columns_of(expectation: Any) -> list[str]:
    given = (getattr(expectation, argument, None) for argument in _COLUMN_ARGUMENTS)
    return [name for names in given if names for name in ([names] if isinstance(names, str) else names)]


def _with_result(check: Check, result: Any) -> Check:
    if result.success:
        return check.model_copy(update={"outcome": "passed"})
    lines = result.result.get("partial_unexpected_index_list") or []
    raised = not result.result and check.columns
    note = "It could not run: the column is missing, or is text where a number is needed." if raised else ""
    found = {"rows": result.result.get("unexpected_count"), "lines": [int(line) for line in lines[:_LINES_SHOWN]]}
    return check.model_copy(update={"outcome": "failed", "note": note} | found)
