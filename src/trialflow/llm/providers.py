"""One streamed call through each provider's SDK. The SDKs never retry: the client does, and audits each try."""

import base64
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

from trialflow.llm.request import PDF, CallFailed, Kind, Reply, Request
from trialflow.settings.models import ModelSettings

_STATUS: dict[int, Kind] = {
    401: "key rejected",
    403: "key rejected",
    408: "time-out",
    413: "too large",
    429: "rate limit",
    504: "time-out",
}
_CLAUDE_ENDS: dict[str | None, Kind | None] = {
    "end_turn": None,
    "max_tokens": "truncation",
    "model_context_window_exceeded": "truncation",
    None: "connection",
}
_GEMINI_ENDS: dict[str | None, Kind | None] = {"STOP": None, "MAX_TOKENS": "truncation", None: "connection"}


@dataclass(frozen=True)
class Provider:
    keys: tuple[str, ...]
    max_bytes: int
    max_pages: int
    call: Callable[[str, str, Request, ModelSettings], Reply]

    def key(self) -> str:
        if key := next(filter(None, (os.environ.get(name, "").strip() for name in self.keys)), None):
            return key
        raise CallFailed("no key", f"set {self.keys[0]}")


def provider_of(model: str) -> Provider:
    return _PROVIDERS[model.partition("-")[0]]


def send(model: str, request: Request, settings: ModelSettings) -> Reply:
    provider = provider_of(model)
    key = provider.key()
    try:
        return provider.call(key, model, request, settings)
    except CallFailed:
        raise
    except Exception as error:  # In mid-stream, the SDKs pass on whatever their HTTP and JSON libraries raise.
        raise _named(error) from None


def _call_claude(key: str, model: str, request: Request, settings: ModelSettings) -> Reply:
    import anthropic

    content: list[Any] = [
        {
            "type": "document" if each.media_type == PDF else "image",
            "source": {
                "type": "base64",
                "media_type": each.media_type,
                "data": base64.b64encode(each.content).decode(),
            },
        }
        for each in request.attachments
    ]
    with (
        anthropic.Anthropic(api_key=key, max_retries=0, timeout=settings.timeout_seconds) as client,
        client.messages.stream(
            model=model,
            max_tokens=settings.max_output_tokens,
            system=request.instructions,
            messages=[{"role": "user", "content": [*content, {"type": "text", "text": request.message}]}],
            # With `output_format`, a truncated answer would raise a validation error that hides its cause.
            output_config={"format": {"type": "json_schema", "schema": anthropic.transform_schema(request.answer)}},
        ) as stream,
    ):
        for _ in _in_time(stream, settings.timeout_seconds):
            pass
        message = stream.get_final_message()
    text = "".join(block.text for block in message.content if block.type == "text")
    fault = _CLAUDE_ENDS.get(message.stop_reason, "refusal")
    return Reply(text, message.usage.input_tokens, message.usage.output_tokens, fault)


def _call_gemini(key: str, model: str, request: Request, settings: ModelSettings) -> Reply:
    from google import genai
    from google.genai import types

    parts: list[Any] = [types.Part.from_bytes(data=e.content, mime_type=e.media_type) for e in request.attachments]
    config = types.GenerateContentConfig(
        system_instruction=request.instructions,
        max_output_tokens=settings.max_output_tokens,
        response_mime_type="application/json",
        response_json_schema=request.answer.model_json_schema(),
        automatic_function_calling=types.AutomaticFunctionCallingConfig(disable=True),
    )
    options = types.HttpOptions(timeout=max(int(settings.timeout_seconds * 1000), 1))
    with genai.Client(api_key=key, vertexai=False, http_options=options) as client:
        stream = client.models.generate_content_stream(model=model, contents=[*parts, request.message], config=config)
        chunks = list(_in_time(stream, settings.timeout_seconds))
    candidates = [chunk.candidates[0] for chunk in chunks if chunk.candidates]
    said = [part for each in candidates if each.content for part in each.content.parts or [] if not part.thought]
    end = next((each.finish_reason.name for each in reversed(candidates) if each.finish_reason), None)
    blocked = any(chunk.prompt_feedback and chunk.prompt_feedback.block_reason for chunk in chunks)
    usage = next((chunk.usage_metadata for chunk in reversed(chunks) if chunk.usage_metadata), None)
    return Reply(
        "".join(part.text or "" for part in said),
        (usage.prompt_token_count or 0) if usage else 0,
        (usage.candidates_token_count or 0) + (usage.thoughts_token_count or 0) if usage else 0,
        "refusal" if blocked else _GEMINI_ENDS.get(end, "refusal"),
    )


def _in_time(events: Iterable[Any], seconds: float) -> Iterator[Any]:
    """The SDKs' own time-out is for one silence, so a slow trickle would never end."""
    deadline = time.monotonic() + seconds
    for event in events:
        if time.monotonic() > deadline:
            raise CallFailed("time-out")
        yield event


def _named(error: Exception) -> CallFailed:
    """Without the provider's own words, which can quote the request or the key."""
    status = getattr(error, "status_code", None) or getattr(error, "code", None)
    if not isinstance(status, int):
        return CallFailed("time-out") if "Timeout" in type(error).__name__ else CallFailed("connection")
    if status == 200:  # An error event, in a stream that had begun well.
        return CallFailed("rate limit" if "rate_limit" in str(error) else "overload")
    kind = _STATUS.get(status, "overload" if status >= 500 else "request rejected")
    headers = getattr(getattr(error, "response", None), "headers", {})
    return CallFailed(
        "key rejected" if "API_KEY_INVALID" in str(error) else kind, f"HTTP {status}", _wait(headers, error)
    )


def _wait(headers: Mapping[str, str], error: Exception) -> float | None:
    """Retry-After holds seconds or a date. Gemini gives its delay in the body."""
    given = headers.get("retry-after", "")
    if seconds := re.fullmatch(r"(\d+\.?\d*)", given) or re.search(r"retryDelay\W+(\d+\.?\d*)s", str(error)):
        return float(seconds[1])
    with suppress(ValueError):
        return max(parsedate_to_datetime(given).timestamp() - time.time(), 0)
    return None


_PROVIDERS = {
    "claude": Provider(("ANTHROPIC_API_KEY",), 32_000_000, 100, _call_claude),
    "gemini": Provider(("GEMINI_API_KEY", "GOOGLE_API_KEY"), 20_000_000, 1000, _call_gemini),
}
