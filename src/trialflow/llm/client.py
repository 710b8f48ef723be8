"""The one way to ask a model: with its modes, fallback chain, retries, cache, budget and audit entries."""

import random
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from trialflow.files import hash_content, hash_file, write_json, write_text
from trialflow.llm.providers import provider_of, send
from trialflow.llm.record import FOLDER, Assistance, load_assistance, save_assistance
from trialflow.llm.request import PASSING, Attachment, CallFailed, Reply, Request
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.settings.models import ModelSettings, Role

Shape = TypeVar("Shape", bound=BaseModel)


@dataclass(frozen=True)
class Answer(Generic[Shape]):
    """It has the shape that was asked for. Whether it is true is for the caller to check."""

    content: Shape
    model: str


class Assistant:
    """The models of one run. Another made for the same run goes on with its budget."""

    def __init__(self, settings: ModelSettings, results: Path, pipeline: str, run: str = "", actor: str = "") -> None:
        self.settings, self.results, self.pipeline = settings, results, pipeline
        self.actor, run = actor or runs.current_user(), run or runs.new_run_id()
        self.record = load_assistance(results, pipeline, run) or Assistance(run=run, mode=settings.mode)
        self._down: dict[str, str] = {}

    def ask(
        self,
        role: Role,
        topic: str,
        prompt: str,
        data: dict[str, Any],
        shape: type[Shape],
        attachments: Sequence[Attachment] = (),
        unlike: Collection[str] = (),
    ) -> Answer[Shape] | None:
        """None unless a model answered. It never raises for a failed call. No model of `unlike` is asked."""
        if self.settings.mode == "off":
            return None
        request = Request(prompt, data, shape, tuple(attachments))
        chain = [model for model in getattr(self.settings.roles, role) if model not in unlike]
        self.record.failures.pop(topic, None)
        try:
            if self.settings.mode == "dry_run":
                self._write_prompt(topic, request, chain)
                return None
            return self._cached(topic, request, chain, shape) or self._first_answer(topic, request, chain, shape)
        finally:
            self._save()

    def note(self, topic: str, sentences: Sequence[str]) -> None:
        """For the report."""
        if sentences:
            self.record.notes[topic] = list(sentences)
            self._save()

    def _save(self) -> None:
        save_assistance(self.results, self.pipeline, self.record)

    def _write_prompt(self, topic: str, request: Request, chain: list[str]) -> None:
        file = self.results / FOLDER / "prompts" / f"{request.prompt}-{request.key('')[:12]}.json"
        write_json(file, {"models": chain, "topic": topic} | request.described())
        self._audit("model.dry_run", topic, file=self._name(file), sha256=hash_file(file))
        self.record.notes[topic] = [f"Not sent: about {request.estimated_tokens:,} tokens, in {self._name(file)}."]

    def _cached(self, topic: str, request: Request, chain: list[str], shape: type[Shape]) -> Answer[Shape] | None:
        for model in chain:
            with suppress(OSError, ValidationError):
                text = self._cache_file(model, request).read_bytes()
                content = shape.model_validate_json(text)
                self.record.reused += 1
                self._audit("model.reused", topic, model=model, **self._keep(request, text.decode()))
                return Answer(content, model)
        return None

    def _first_answer(self, topic: str, request: Request, chain: list[str], shape: type[Shape]) -> Answer[Shape] | None:
        causes = []
        for model in chain:
            if model in self._down:
                causes.append(self._down[model])
                continue
            try:
                text = self._patiently(topic, model, request)
            except CallFailed as failure:
                causes.append(f"{model}: {failure}")
                # Waiting out an outage once is enough for a run.
                if failure.kind in (*PASSING, "key rejected"):
                    self._down[model] = causes[-1]
            else:
                write_text(self._cache_file(model, request), text)
                return Answer(shape.model_validate_json(text), model)
        self.record.failures[topic] = "; ".join(causes) or "no model is left that differs from the other role's"
        self._audit("model.failed", topic, cause=self.record.failures[topic])
        return None

    def _patiently(self, topic: str, model: str, request: Request) -> str:
        provider, settings = provider_of(model), self.settings
        provider.key()
        request = request.within(provider.max_bytes, provider.max_pages)
        for attempt in range(settings.retries):
            try:
                return self._exchange(topic, model, request)
            except CallFailed as failure:
                if failure.kind not in PASSING or (failure.wait or 0) > settings.longest_wait_seconds:
                    raise
                backoff = settings.backoff_seconds * 2**attempt * random.uniform(1, 1.25)
                time.sleep(min(backoff, settings.longest_wait_seconds) if failure.wait is None else failure.wait)
        return self._exchange(topic, model, request)

    def _exchange(self, topic: str, model: str, request: Request) -> str:
        record, settings = self.record, self.settings
        if record.calls >= settings.budget_calls:
            raise CallFailed("budget", f"{settings.budget_calls:,} calls")
        if record.input_tokens + record.output_tokens + request.estimated_tokens > settings.budget_tokens:
            raise CallFailed("budget", f"{settings.budget_tokens:,} tokens")
        record.calls += 1
        reply, outcome = Reply("", 0, 0), "interrupted"
        try:
            reply = send(model, request, settings)
            _require_whole(reply, request)
            outcome = "answered"
            return reply.text
        except CallFailed as failure:
            outcome = failure.kind
            raise
        finally:
            record.input_tokens += reply.input_tokens
            record.output_tokens += reply.output_tokens
            tokens = {"input_tokens": reply.input_tokens, "output_tokens": reply.output_tokens}
            self._audit(
                "model.called", topic, model=model, outcome=outcome, **tokens, **self._keep(request, reply.text)
            )

    def _keep(self, request: Request, answer: str) -> dict[str, str]:
        exchange = request.described() | {"answer": answer}
        file = write_json(self.results / FOLDER / "exchanges" / f"{hash_content(exchange)[:24]}.json", exchange)
        return {"prompt": request.prompt, "file": self._name(file), "sha256": hash_file(file)}

    def _audit(self, action: str, topic: str, **details: Any) -> None:
        trail = AuditTrail(self.results)
        trail.append(action, self.actor, run=self.record.run, pipeline=self.pipeline, topic=topic, **details)

    def _cache_file(self, model: str, request: Request) -> Path:
        return self.results / ".cache" / FOLDER / f"{request.key(model)}.json"

    def _name(self, file: Path) -> str:
        return file.relative_to(self.results).as_posix()


def _require_whole(reply: Reply, request: Request) -> None:
    if reply.fault:
        raise CallFailed(reply.fault, "raise models.max_output_tokens" * (reply.fault == "truncation"))
    try:
        request.answer.model_validate_json(reply.text)
    except ValidationError:
        raise CallFailed("bad JSON") from None
