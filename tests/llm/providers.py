"""A loopback server that speaks both providers' wire formats."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

_ENDS = {"truncated": ("max_tokens", "MAX_TOKENS"), "refused": ("refusal", "SAFETY"), "whole": ("end_turn", "STOP")}


@dataclass
class Says:
    """`end` may also be `cut`, `silent`, or `overloaded` in mid-stream."""

    text: str = ""
    end: str = "whole"
    status: int = 200
    headers: dict = field(default_factory=dict)
    details: list = field(default_factory=list)


@dataclass
class Seen:
    model: str
    prompt: str
    data: dict
    body: dict


class Providers(ThreadingHTTPServer):
    """`script` has, by prompt, a function of the request, or replies of which the last repeats."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.script, self.seen, self.closing = {}, [], threading.Event()

    def asked(self, prompt):
        return [each for each in self.seen if each.prompt == prompt]

    def reply(self, seen):
        self.seen.append(seen)
        script = self.script.get(seen.prompt, [Says(status=400)])
        reply = script(seen) if callable(script) else script.pop(0) if len(script) > 1 else script[0]
        return reply if isinstance(reply, Says) else Says(json.dumps(reply))


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        claude = self.path.startswith("/v1/messages")
        if claude:
            assert self.headers["authorization"] == "Bearer fictitious-claude-key" and body["stream"]
            model, system, text = body["model"], body["system"], body["messages"][0]["content"][-1]["text"]
        else:
            assert self.headers["x-goog-api-key"] == "fictitious-gemini-key"
            model = self.path.partition("/models/")[2].removesuffix(":streamGenerateContent?alt=sse")
            system, text = body["systemInstruction"]["parts"][0]["text"], body["contents"][0]["parts"][-1]["text"]
        prompts = (each for each in files("trialflow.prompts").iterdir() if each.name.endswith(".txt"))
        prompt = next(each.name[:-4] for each in prompts if system.endswith(each.read_text(encoding="utf-8")))
        says = self.server.reply(Seen(model, prompt, json.loads(text), body))
        if says.end == "silent":
            self.server.closing.wait(5)
            return
        if says.status != 200:
            kind, content = "application/json", json.dumps(_error(claude, says.status, says.details))
        else:
            kind, content = "text/event-stream", "".join(_claude(model, says) if claude else _gemini(says))
        with suppress(OSError):
            self.send_response(says.status)
            for name, value in {"content-type": kind, **says.headers}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content.encode())

    def log_message(self, *arguments):
        pass


def _error(claude, status, details=()):
    if claude:
        kind = {429: "rate_limit_error", 529: "overloaded_error"}.get(status, "invalid_request_error")
        return {"type": "error", "error": {"type": kind, "message": "No."}}
    name = {429: "RESOURCE_EXHAUSTED", 503: "UNAVAILABLE"}.get(status, "INVALID_ARGUMENT")
    return {"error": {"code": status, "message": "No.", "status": name, "details": list(details)}}


def _pieces(text):
    return text[: len(text) // 2], text[len(text) // 2 :]


def _claude(model, says):
    message = {"id": "msg_1", "type": "message", "role": "assistant", "model": model, "content": []}
    events = [
        {"type": "message_start", "message": message | {"usage": {"input_tokens": 100, "output_tokens": 1}}},
        {"type": "content_block_start", "index": 0, "content_block": {"type": "text", "text": ""}},
        *(
            {"type": "content_block_delta", "index": 0, "delta": {"type": "text_delta", "text": t}}
            for t in _pieces(says.text)
        ),
    ]
    if says.end == "overloaded":
        events.append(_error(True, 529))
    elif says.end != "cut":
        events += [
            {"type": "content_block_stop", "index": 0},
            {"type": "message_delta", "delta": {"stop_reason": _ENDS[says.end][0]}, "usage": {"output_tokens": 20}},
            {"type": "message_stop"},
        ]
    return (f"event: {each['type']}\ndata: {json.dumps(each)}\n\n" for each in events)


def _gemini(says):
    chunks = [{"candidates": [{"content": {"role": "model", "parts": [{"text": t}]}}]} for t in _pieces(says.text)]
    if says.end == "overloaded":
        chunks.append(_error(False, 503))
    elif says.end != "cut":
        chunks[-1]["candidates"][0]["finishReason"] = _ENDS[says.end][1]
        chunks[-1]["usageMetadata"] = {"promptTokenCount": 100, "candidatesTokenCount": 15, "thoughtsTokenCount": 5}
    return (f"data: {json.dumps(each)}\r\n\r\n" for each in chunks)
