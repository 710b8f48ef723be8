"""What is sent to a model, what comes back, and how that can fail."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from trialflow.errors import InputError
from trialflow.files import hash_content

PDF = "application/pdf"
MAX_DOCUMENT_BYTES = 200_000_000
_TOKENS_PER_PAGE, _CHARACTERS_PER_TOKEN = 2500, 3

Kind = Literal[
    "no key", "key rejected", "rate limit", "overload", "time-out", "connection", "request rejected", "too large",
    "truncation", "refusal", "bad JSON", "budget",
]  # fmt: skip
PASSING: tuple[Kind, ...] = ("rate limit", "overload", "time-out", "connection")


class CallFailed(Exception):
    """`wait` is the number of seconds that the provider asked for."""

    def __init__(self, kind: Kind, detail: str = "", wait: float | None = None) -> None:
        super().__init__(f"{kind} ({detail})" if detail else kind)
        self.kind, self.wait = kind, wait


@dataclass(frozen=True)
class Attachment:
    """A PDF's `text` is sent in its place where it is over a provider's limits."""

    name: str
    media_type: str
    content: bytes
    pages: int = 1
    text: str = ""


@dataclass(frozen=True)
class Request:
    """Instructions come only from `prompts/`. All else is one JSON value, which no document's text can break out of."""

    prompt: str
    data: dict[str, Any]
    answer: type[BaseModel]
    attachments: tuple[Attachment, ...] = ()

    @property
    def instructions(self) -> str:
        return f"{_prompt_file('system')}\n{_prompt_file(self.prompt)}"

    @property
    def message(self) -> str:
        names = {"attachments": [each.name for each in self.attachments]} if self.attachments else {}
        return json.dumps(self.data | names, ensure_ascii=False, default=str)

    @property
    def estimated_tokens(self) -> int:
        pages = sum(each.pages for each in self.attachments)
        return len(self.instructions + self.message) // _CHARACTERS_PER_TOKEN + pages * _TOKENS_PER_PAGE

    def described(self) -> dict[str, Any]:
        return {
            "instructions": self.instructions,
            "message": self.message,
            "attachments": {each.name: hashlib.sha256(each.content).hexdigest() for each in self.attachments},
            "schema": self.answer.model_json_schema(),
        }

    def key(self, model: str) -> str:
        return hash_content([model, self.described()])

    def within(self, max_bytes: int, max_pages: int) -> "Request":
        """The longest PDFs give way to their text until the rest fits."""
        size = len(self.message.encode()) + sum(len(each.content) for each in self.attachments) * 4 // 3
        pages = sum(each.pages for each in self.attachments)
        if size <= max_bytes and pages <= max_pages:
            return self
        longest = max((each for each in self.attachments if each.text.strip()), key=lambda e: e.pages, default=None)
        if not longest:
            raise CallFailed("too large", f"{pages} pages and {size / 1e6:.0f} MB")
        rest = tuple(each for each in self.attachments if each is not longest)
        shorter = replace(self, data=self.data | {f"text of {longest.name}": longest.text}, attachments=rest)
        return shorter.within(max_bytes, max_pages)


@dataclass(frozen=True)
class Reply:
    """`fault` is for a reply that was paid for but is not whole."""

    text: str
    input_tokens: int
    output_tokens: int
    fault: Kind | None = None


@cache
def _prompt_file(name: str) -> str:
    return (files("trialflow.prompts") / f"{name}.txt").read_text(encoding="utf-8")


def attach_pdf(path: Path) -> Attachment:
    import pypdfium2

    try:
        if path.stat().st_size > MAX_DOCUMENT_BYTES:
            raise InputError(f"is over {MAX_DOCUMENT_BYTES // 10**6} MB.", "Give a smaller file.", file=path)
        content = path.read_bytes()
        with pypdfium2.PdfDocument(content) as pdf:
            texts = [page.get_textpage().get_text_range() for page in pdf]
    except (OSError, pypdfium2.PdfiumError):
        raise InputError("cannot be read as a PDF.", "Correct models.documents in study.yaml.", file=path) from None
    return Attachment(path.name, PDF, content, len(texts), "\n".join(texts))
