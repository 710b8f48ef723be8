"""One run's place in a results folder: its lock, its state, its manifest and what it replaces."""

import datetime
import getpass
import importlib.metadata
import os
import platform
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import filelock
from pydantic import Field

import trialflow
from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import hash_content, hash_file, write_json

Status = Literal["running", "waiting", "stopped", "failed", "finished"]
CHAIN = "study"
_HANDED_ON = ("sdtm", "submission", "adam", "export")
_LIBRARIES = ("prefect", "pandas", "pyarrow", "duckdb", "great-expectations", "pandera")


class Pause(Strict):
    """The Prefect run that waits for a review, and on what."""

    flow_run_id: str
    api_url: str
    spec_hash: str
    verdicts: int
    key: str | None = None
    """Of the form, if the run is suspended: its process has ended, and a worker starts it again."""


class RunState(Strict):
    """`runs/<pipeline>.json`: the latest run, finished or not."""

    format: Literal[1] = 1
    id: str
    status: Status = "running"
    options: dict[str, bool] = Field(default_factory=dict)
    pause: Pause | None = None
    headline: str = ""
    report: str | None = None
    awaiting: str = ""
    """The hash of the draft that waits for a review."""
    skipped: dict[str, str] = Field(default_factory=dict)
    """Of a whole study's run: why each pipeline that did not run did not."""

    @property
    def started(self) -> datetime.datetime:
        return datetime.datetime.fromisoformat(self.id.partition("-")[0])


class Manifest(Strict):
    """`manifests/<pipeline>.json`: what made the results that are in the folder."""

    format: Literal[1] = 1
    run: str
    draft: bool
    inputs: dict[str, str]
    settings: dict[str, Any]
    versions: dict[str, str]
    details: dict[str, Any]
    outputs: dict[str, str]
    audit_entry: int
    audit_hash: str

    @property
    def content_hash(self) -> str:
        """The run's last audit entry holds this, so it leaves out what points at that entry."""
        return hash_content(self.model_dump(exclude={"audit_entry", "audit_hash"}))


def new_run_id() -> str:
    return f"{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:6]}"


def current_user() -> str:
    try:
        return os.environ.get("TRIALFLOW_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def software_versions() -> dict[str, str]:
    own = {"trialflow": trialflow.__version__, "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in _LIBRARIES}


@contextmanager
def exclusive(results: Path, wait_seconds: float = 0, name: str = "") -> Iterator[None]:
    """The operating system frees the lock if the process is killed."""
    lock = filelock.FileLock(results / f"{name and '.' + name}.lock", timeout=wait_seconds)
    try:
        results.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        remedy = "Wait for it. If it is waiting for a review, use `trialflow review`."
        raise InputError("another run is using this results folder.", remedy, file=results) from None
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}.", "Choose another folder with --out.", file=results
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_in_use(results: Path) -> bool:
    try:
        with filelock.FileLock(results / ".lock", timeout=0):
            return False
    except filelock.Timeout:
        return True


def load_run(results: Path, pipeline: str) -> RunState | None:
    path = results / "runs" / f"{pipeline}.json"
    return load_document(path, RunState) if path.exists() else None


def load_runs(results: Path) -> dict[str, RunState]:
    return {path.stem: load_document(path, RunState) for path in sorted((results / "runs").glob("*.json"))}


def save_run(results: Path, pipeline: str, state: RunState) -> None:
    write_json(results / "runs" / f"{pipeline}.json", state.model_dump())


def load_manifest(results: Path, pipeline: str) -> Manifest | None:
    path = results / "manifests" / f"{pipeline}.json"
    return load_document(path, Manifest) if path.exists() else None


def save_manifest(results: Path, pipeline: str, manifest: Manifest) -> None:
    write_json(results / "history" / manifest.run / "manifest.json", manifest.model_dump())
    write_json(results / "manifests" / f"{pipeline}.json", manifest.model_dump())


def hash_files(root: Path, paths: list[Path]) -> dict[str, str]:
    return {Path(os.path.relpath(path, root)).as_posix(): hash_file(path) for path in sorted(paths)}


def replace_folder(results: Path, name: str, files: list[Path], previous_run: str) -> None:
    """Make `name` hold copies of exactly these files. What it held goes to the history of the run that made it."""
    folder, scratch = results / name, results / f".{name}.partial"
    held = {path.name: path.is_file() and hash_file(path) for path in folder.glob("*")}
    if held == {path.name: hash_file(path) for path in files}:
        return
    shutil.rmtree(scratch, ignore_errors=True)
    if files:
        scratch.mkdir()
    for path in files:
        shutil.copyfile(path, scratch / path.name)
    if folder.exists():
        kept = results / "history" / previous_run / name
        kept.parent.mkdir(parents=True, exist_ok=True)
        folder.rename(kept.with_name(f"{name}-{uuid.uuid4().hex[:6]}") if kept.exists() else kept)
    if files:
        scratch.rename(folder)


def added_files(results: Path, manifest: Manifest) -> list[str]:
    """Files that someone put among the datasets that are handed on."""
    folders = {name.partition("/")[0] for name in manifest.outputs} & set(_HANDED_ON)
    present = (path.relative_to(results).as_posix() for name in folders for path in (results / name).glob("[!.~]*"))
    return sorted(set(present) - set(manifest.outputs))


def changed_outputs(results: Path, manifest: Manifest) -> list[str]:
    return [
        name
        for name, digest in manifest.outputs.items()
        if not (results / name).is_file() or hash_file(results / name) != digest
    ]
