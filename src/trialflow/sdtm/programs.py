"""Writing the two programs into `programs/`, and running each in a process of its own."""

import datetime
import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from trialflow.errors import CheckFailed
from trialflow.files import hash_file, write_json, write_text
from trialflow.sdtm.plan import Plan
from trialflow.sdtm.production.program import production_program
from trialflow.sdtm.qc.program import qc_program

# The program ends when the flow does, so that a killed run leaves nothing writing into the results.
_WATCH_PARENT = (
    "import os, threading; threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()"
)
# Left alone, DuckDB takes four fifths of the machine's memory before it uses the disk.
_QC_SETTINGS = (
    "SET autoinstall_known_extensions = false; SET enable_progress_bar = false;"
    f" SET threads = {min(4, os.cpu_count() or 1)}; SET memory_limit = '4GB';"
    " SET temp_directory = 'qc/independent/.spill'"
)


@dataclass(frozen=True)
class Program:
    name: str
    file: str
    output: str
    launch: str

    def path(self, results: Path) -> Path:
        return results / "programs" / self.file

    def folder(self, results: Path) -> Path:
        return results / "qc" / self.output


PRODUCTION = Program(
    "production", "production.py", "production", "import runpy; runpy.run_path('programs/production.py')"
)
QC = Program(
    "QC",
    "qc.sql",
    "independent",
    f"import duckdb; duckdb.execute({_QC_SETTINGS!r});"
    " duckdb.execute(open('programs/qc.sql', encoding='utf-8-sig', newline='').read())",
)


def write_programs(plan: Plan, results: Path, draft: bool) -> dict[str, str]:
    """A program that someone has edited is kept until the spec changes. Returns the hash of each such program."""
    record = results / "programs" / ".generated.json"
    generated = json.loads(record.read_text(encoding="utf-8")) if record.exists() else {}
    edited = {}
    for program, text in ((PRODUCTION, production_program(plan, draft)), (QC, qc_program(plan, draft))):
        path, digest = program.path(results), hashlib.sha256(text.encode()).hexdigest()
        if path.exists() and hash_file(path) not in (digest, generated.get(program.file)):
            if generated.get(program.file) == digest:
                edited[program.file] = hash_file(path)
                continue
            path.replace(path.with_stem(f"{path.stem}.edited-{datetime.datetime.now():%Y%m%d-%H%M%S}"))
        write_text(path, text)
        generated[program.file] = digest
    write_json(record, generated)
    return edited


def run_program(program: Program, results: Path) -> list[Path]:
    folder, log = program.folder(results), results / "qc" / f"{program.name.lower()}.log"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    command = [sys.executable, "-P", "-c", f"{_WATCH_PARENT}\n{program.launch}"]
    with (
        log.open("wb") as output,
        subprocess.Popen(command, cwd=results, stdin=subprocess.PIPE, stdout=output, stderr=output) as process,
    ):
        code = process.wait()
    if code:
        # The program's own message may quote a value, so it stays in the log.
        cause = f"the {program.name} program " + ("was killed, perhaps for lack of memory." if code < 0 else "failed.")
        raise CheckFailed(cause, f"Its message is in {log}.", file=program.path(results))
    if not log.stat().st_size:
        log.unlink()
    return sorted(folder.glob("*.parquet"))
