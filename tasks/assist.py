"""Asking models as a Prefect task. The client retries and caches, so Prefect does neither."""

from collections.abc import Callable
from typing import TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE

from trialflow.llm.client import Assistant
from trialflow.llm.summaries import Brief, write_briefs
from trialflow.settings.models import ModelSettings
from trialflow.tasks.faults import without_data
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import log

Result = TypeVar("Result")


def assistant_of(run: Run, settings: ModelSettings) -> Assistant:
    return Assistant(settings, run.results, run.pipeline, run.id, run.actor)


def consult(assistant: Assistant, name: str, work: Callable[[Assistant], Result]) -> Result | None:
    """None, and no task, while models are off."""
    if assistant.settings.mode == "off":
        return None
    made: list[Result] = []

    def step() -> None:
        try:
            return made.append(work(assistant))
        except Exception as error:
            safe = without_data(error, assistant.results)
        safe.__context__ = None
        raise safe

    log.info("Asking models: %s", name)
    Task(step, name="ask models", task_run_name=name, cache_policy=NO_CACHE, persist_result=False, retries=0)()
    if failures := assistant.record.failures:
        log.warning("No model answered on %d topic(s), so the rules' result stands. See the report.", len(failures))
    return made[0]


def summarise_briefs(run: Run, settings: ModelSettings, briefs: list[Brief]) -> list[Brief]:
    return consult(assistant_of(run, settings), "summaries", lambda each: write_briefs(each, briefs)) or briefs
