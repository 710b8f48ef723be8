"""Whether anything that a pipeline depends on has changed since a whole study's run last finished it.

If nothing has, it is not started, so a quiet night adds no copy to the history and no point to a trend.
"""

import datetime
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from trialflow.files import hash_content, hash_file, write_json
from trialflow.llm.record import load_assistance
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.records.studies import with_members
from trialflow.sdtm.study import Study
from trialflow.standards.catalogue import imports_in_use
from trialflow.tasks.steps import software

# Whatever else is in the audit trail is someone's decision, and may change a result.
_ROUTINE = ("run.", "chain.", "document.", "notification.", "login.", "data.", "audit.", "model.", "token.", "program.")
_OUTSIDE = re.compile(r"""(?:^|[\s"'\[,])(?:\.\.[/\\]|/\w|~|[A-Za-z]:[/\\]|\\\\|\$|env:)|://|/\.\./""")
_DEEPEST = 12
_UPSTREAM = {
    "eligibility": ["protocol"],
    "sdtm": ["protocol"],
    "adam": ["sdtm"],
    "monitoring": ["protocol", "sdtm"],
    "quality": ["sdtm"],
}


@dataclass
class Unchanged:
    study: Study
    options: object

    def holds(self, pipeline: str) -> runs.RunState | None:
        """The pipeline's last run, if it still stands."""
        results, state = self.study.results, runs.load_run(self.study.results, pipeline)
        if not state or state.status != "finished" or self._noted().get(pipeline) != [state.id, self._key(pipeline)]:
            return None
        assistance = load_assistance(results, pipeline, state.id)
        if assistance and assistance.failures:
            return None
        manifests = (runs.load_manifest(results, name) for name in (pipeline, *["validation"] * (pipeline == "sdtm")))
        intact = all(each and not runs.changed_outputs(results, each) for each in manifests)
        return state if intact and (results / (state.report or "")).exists() and not runs.is_in_use(results) else None

    def prepare(self) -> None:
        """Before a pipeline reads them, so that a file which changes during the run counts as changed."""
        _ = self._inputs

    def note(self, pipeline: str, run: str) -> None:
        write_json(self._file, self._noted() | {pipeline: [run, self._key(pipeline)]})

    @property
    def _file(self) -> Path:
        return self.study.results / ".cache" / "unchanged.json"

    def _noted(self) -> dict[str, list[str]]:
        try:
            return dict(json.loads(self._file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    @cached_property
    def _inputs(self) -> str | None:
        """None if a setting points outside the folder, where a change would not be seen."""
        folder, places = self.study.folder, set(with_members(self.study.results))
        files = [*_files(folder, places), *imports_in_use(folder)]
        settings = (path.read_text(encoding="utf-8", errors="replace") for path in files if path.name == "study.yaml")
        if any(_OUTSIDE.search(text) for text in settings):
            return None
        return hash_content([[str(path), os.access(path, os.R_OK) and hash_file(path)] for path in files])

    def _key(self, pipeline: str) -> str:
        results = self.study.results
        places = sorted(with_members(results))
        upstream = [
            m and m.outputs
            for p in places
            for name in _UPSTREAM.get(pipeline, [])
            for m in [runs.load_manifest(p, name)]
        ]
        decisions = [entry.number for entry in AuditTrail(results).entries() if not entry.action.startswith(_ROUTINE)]
        edited = [*sorted((results / "programs").glob("[!.]*.*")), *(results / "spec").glob("*.json")] * (
            pipeline == "sdtm"
        )
        # Reports go stale, and patients age, without any file changing.
        today = pipeline in ("quality", "eligibility") and datetime.date.today().isoformat()
        inputs = self._inputs or runs.new_run_id()
        return hash_content(
            [inputs, repr(self.options), software(), upstream, decisions, [*map(hash_file, edited)], today]
        )


def _files(folder: Path, results: set[Path]) -> Iterator[Path]:
    for place, folders, names in os.walk(folder, followlinks=True):
        own = Path(place)
        is_results = own in results or ("runs" in folders and "manifests" in folders)
        folders[:] = (
            []
            if is_results or len(own.parts) > len(folder.parts) + _DEEPEST
            else sorted(f for f in folders if f[0] != ".")
        )
        yield from (own / name for name in sorted(names) if name[0] != "." and not is_results)
