"""Two models each write a program from the spec. They are a further check: no dataset of theirs is published."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
from pydantic import BaseModel

from trialflow.files import write_text
from trialflow.llm.client import Assistant
from trialflow.llm.record import FOLDER
from trialflow.sdtm.assist import describe_verbs, screened
from trialflow.sdtm.compare import compare_files
from trialflow.sdtm.outputs import outputs
from trialflow.sdtm.programs import PRODUCTION, QC, Program
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.study import Study
from trialflow.settings.models import ProgramSettings, Role

_MAX_FILE_BYTES = 4 * 2**30
# A message can quote a value, so only a known kind of error is passed on.
_ERROR = re.compile(
    r"\b(?:(?:Syntax|Indentation|Name|Type|Value|Key|Index|Attribute|Import|ModuleNotFound|FileNotFound|Memory|Merge)"
    r"Error|(?:Parser|Binder|Catalog|Conversion|InvalidInput|IO|OutOfMemory)Exception)\b"
)


class _Code(BaseModel):
    code: str


def double_program(assistant: Assistant, spec: Spec, study: Study) -> dict[str, bool]:
    """Whether each program came to give what the generated ones gave, which must have run and agreed."""
    shutil.rmtree(study.results / FOLDER / "programs", ignore_errors=True)
    production, authors = _write(assistant, "production", PRODUCTION, spec, study, {assistant.settings.roles.qc[0]})
    qc, _ = _write(assistant, "qc", QC, spec, study, authors)
    return {PRODUCTION.name: production, QC.name: qc}


def _write(
    assistant: Assistant, role: Role, program: Program, spec: Spec, study: Study, unlike: set[str]
) -> tuple[bool, set[str]]:
    settings, topic = assistant.settings.programs, f"The {program.name} program"
    file = study.results / FOLDER / "programs" / program.file
    task = {
        "spec": {"datasets": [screened(each) | {"conversions": "(withheld)"} for each in spec.datasets]},
        "verbs": describe_verbs(study, {mapping.verb for each in spec.datasets for mapping in each.mappings}),
        "outputs": {each.name: {v.name: v.type for v in each.variables} for each in outputs(spec)},
    }
    authors: set[str] = set()
    data: dict = task
    for repairs in range(settings.repairs + 1):
        if not (answer := assistant.ask(role, topic, f"sdtm_{role}", data, _Code, unlike=unlike)):
            break
        authors.add(answer.model)
        write_text(file, answer.content.code)
        if not settings.run:
            assistant.note(topic, [f"{answer.model} wrote it. It was not run: that takes models.programs.run."])
            break
        faults = _try(program, file, spec, study.results, settings)
        verdict = "still differs from" if faults else "equals"
        assistant.note(topic, [f"After {repairs} repair(s), {answer.model}'s result {verdict} the datasets.", *faults])
        if not faults:
            return True, authors
        data = task | {"your_last_program": answer.content.code, "faults": faults, "repair": repairs + 1}
    return False, authors


def _try(program: Program, file: Path, spec: Spec, results: Path, settings: ProgramSettings) -> list[str]:
    """In a folder that holds neither the other program nor any output. The faults name variables, never values."""
    with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        folder = Path(scratch)
        shutil.copytree(results / "staged", folder / "staged")
        write_text(folder / "spec.json", spec.model_dump_json())
        program.path(folder).parent.mkdir()
        shutil.copy(file, program.path(folder))
        program.folder(folder).mkdir(parents=True)
        if failure := _run(program, folder, file.with_suffix(".log"), settings):
            return [failure]
        try:
            compared = [compare_files(o, PRODUCTION.folder(results), program.folder(folder)) for o in outputs(spec)]
        except (pa.ArrowException, OSError, TypeError, ValueError):
            return ["An output is no Parquet file of the variables and types that were asked for."]
    # A wrong program can turn values into the names of columns, which follow the colon.
    return [
        f"{each.dataset}: {_worded(difference.what.partition(':')[0])} ({difference.records} record(s))"
        for each in compared
        for difference in each.differences
    ]


def _worded(what: str) -> str:
    return re.sub(r"\bQC$", "this program", re.sub(r"\bproduction$", "the expected result", what))


def _run(program: Program, folder: Path, log: Path, settings: ProgramSettings) -> str:
    """Limits on time, memory and file size, and none of our environment. This is no sandbox."""
    if os.name != "posix":
        return "It was not run, since its limits need Linux or macOS."
    limits = {"CPU": settings.seconds, "DATA": settings.memory_mb * 2**20, "FSIZE": _MAX_FILE_BYTES, "CORE": 0}
    setup = "".join(f"resource.setrlimit(resource.RLIMIT_{name}, ({n}, {n}))\n" for name, n in limits.items())
    command = [sys.executable, "-I", "-c", f"import resource\n{setup}{program.launch}"]
    environment = {"HOME": str(folder), "TMPDIR": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
            start_new_session=True,
        )  # fmt: skip
        try:
            code = process.wait(settings.seconds)
        except subprocess.TimeoutExpired:
            return f"It did not finish in {settings.seconds} seconds."
        finally:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    if not code:
        return ""
    with log.open("rb") as written:
        written.seek(max(log.stat().st_size - 20_000, 0))
        end = written.read().decode(errors="replace")
    kind, lines = _ERROR.findall(end), re.findall(r'production\.py", line (\d+)', end)
    return f"It failed with {kind[-1] if kind else 'an error'}" + (f" in line {lines[-1]}." if lines else ".")
