"""Validating SDTM that was made elsewhere, as a step of a whole study's run."""

from trialflow.conformance.waivers import current_waivers
from trialflow.sdtm.folder import SdtmFolder
from trialflow.standards.catalogue import imports_in_use, load_standards
from trialflow.tasks import validation
from trialflow.tasks.pipeline_run import Run, pipeline_run
from trialflow.tasks.steps import Made, submit


def validate_supplied(sdtm: SdtmFolder) -> Run:
    study = sdtm.study
    with pipeline_run(validation.PIPELINE, study.results) as run:
        waivers = current_waivers(study.results, study.settings.conformance.waivers)

        def work() -> Made:
            outcome = validation.check(
                sdtm.path, study.member.name, study.results, load_standards(study.folder), waivers
            )
            return Made(validation.working_files(study.results), outcome)

        reads, chosen = [*sdtm.files, *imports_in_use(study.folder)], [(each.number, each.time) for each in waivers]
        validation.publish(run, sdtm.path, submit(run, "conformance", "", work, reads, chosen).result())
    return run
