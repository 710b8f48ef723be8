"""Where models assist an SDTM run."""

from trialflow.llm.client import Assistant
from trialflow.sdtm.assist import propose_mappings, second_opinion
from trialflow.sdtm.assist_programs import double_program
from trialflow.sdtm.drafting import builder_draft
from trialflow.sdtm.progress import Progress
from trialflow.tasks.assist import consult


def ask_for_mappings(progress: Progress) -> None:
    def work(assistant: Assistant) -> None:
        if draft := builder_draft(progress.study, progress.tables):
            propose_mappings(assistant, draft, progress.study, progress.tables)

    consult(_assistant(progress), "propose mappings", work)


def ask_for_review(progress: Progress) -> None:
    def work(assistant: Assistant) -> None:
        assert progress.spec
        progress.findings += second_opinion(assistant, progress.spec, progress.study, progress.tables)

    consult(_assistant(progress), "review the spec", work)


def ask_for_programs(progress: Progress) -> None:
    if (spec := progress.spec) and progress.study.settings.models.programs.write:
        consult(_assistant(progress), "write programs", lambda each: double_program(each, spec, progress.study))


def _assistant(progress: Progress) -> Assistant:
    return Assistant(progress.study.settings.models, progress.results, "sdtm", progress.run, progress.actor)
