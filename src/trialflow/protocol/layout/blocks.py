"""Paragraphs and list items."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from trialflow.protocol.layout.geometry import Line, join_lines

_BULLET = re.compile(r"[•●○◦▪▫■□◆◇♦►▶➢➤✓✔☐❑·∙‣⁃§]\s*|[-–—−*o→](?:\s+|$)")
_NUMBER = re.compile(
    r"(?P<open>[(\[]?)(?P<prefix>(?:I|E|IN|EX|IC|EC|INC|EXC|INCL|EXCL|Inclusion|Exclusion)[ #-]{0,2})?"
    r"(?P<path>(?:\d{1,2}\.){0,4})(?P<count>\d{1,3})(?P<suffix>[a-z]?)(?P<close>\.\)|[)\]]\.?|[.:](?!\d)|)"
)
_LETTER = re.compile(r"(?P<open>[(\[]?)(?P<count>[a-zA-Z]|[ivx]{2,4}|[IVX]{2,4})(?P<close>[.)\]])(?:\s+|$)")
_NARROWEST_TEXT = 380
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii", "xiii", "xiv", "xv", "xvi", "xvii"]


@dataclass(frozen=True)
class Marker:
    text: str
    style: str
    """The same for all items of one list."""
    count: int | None = None


@dataclass(eq=False)
class Block:
    lines: list[Line]
    marker: Marker | None = None
    heading: bool = False
    texts: list[str] = field(default_factory=list)
    """Each line's text, the first without its marker."""

    @property
    def text(self) -> str:
        return join_lines(self.texts)

    @property
    def left(self) -> float:
        return self.lines[0].left


def to_blocks(lines: Sequence[Line], headings: frozenset[Line] = frozenset()) -> list[Block]:
    steps = [b.y - a.y for a, b in pairwise(lines) if b.text[0].islower() and 0 < b.y - a.y < 40]
    leading = median(steps) if steps else 0
    # Where every line is short, the longest is not at the margin.
    edge = max((line.right for line in lines if not line.cell), default=0)
    edge = max(edge, min((line.left for line in lines), default=0) + _NARROWEST_TEXT)
    blocks: list[Block] = []
    for line in lines:
        last = blocks[-1] if blocks else None
        runs_on = bool(last) and _runs_on(blocks[-1], line, leading, edge)
        marker = _marker(line, runs_on, blocks[-12:])
        if (last and not last.text and not marker) or (
            last and runs_on and not marker and last.heading == (line in headings)
        ):
            last.lines.append(line)
            last.texts.append(line.text)
        else:
            text = line.text[len(marker.text) :].strip() if marker else line.text
            blocks.append(Block([line], marker, line in headings, [text]))
    return blocks


def _runs_on(block: Block, line: Line, leading: float, edge: float) -> bool:
    last = block.lines[-1]
    ended = last.text.endswith((".", ":", ";"))
    if line.page != last.page:
        same_column = (line.cell and line.cell.column) == (last.cell and last.cell.column)
        return same_column and not ended and (line.text[0].islower() or line.left > block.left + 5)
    if line.cell != last.cell or line.y - last.y > max(1.2 * leading, 1.4 * line.main.size) or line.y < last.y:
        return False
    if line.text[0].islower():
        return True
    room = (last.cell.right - 6 if last.cell else edge) - last.right
    had_room = room > line.words[0].right - line.left + (15 if ended else 60)
    hangs = bool(block.marker) and line.left > block.left + 5
    return hangs or (not had_room and line.bold == last.bold and line.left > block.left - 40)


def _marker(line: Line, runs_on: bool, before: list[Block]) -> Marker | None:
    text, words = line.text, line.words
    tabbed = len(words) == 1 or words[1].left - words[0].right > 0.55 * words[1].size
    # A wrapped line may open with "2." or "- 5". It then stands under the text above it, with no tab after it.
    doubtful = runs_on and not tabbed and not before[-1].lines[-1].text.endswith((".", ":", ";", " or", " and"))
    if (
        len(words) > 1
        and tabbed
        and len(words[0].text) == 1
        and words[0].font != line.main.font
        and words[0].text not in "≥≤<>±([0123456789"
    ):
        return Marker(words[0].text, words[0].text)  # A bullet whose font gives it another character's code.
    if match := _BULLET.match(text):
        return (
            None
            if doubtful and match[0][0] in "-–—−*o§" and not _aligned(line, before)
            else Marker(match[0], match[0].strip())
        )
    # A bullet from a subset font can come as any sign.
    if len(words) > 1 and tabbed and words[0].text in '!"#$&?@^_~¨¾Ø' and len(words[0].text) == 1:
        return Marker(words[0].text, "•")
    if doubtful and not _aligned(line, before):
        return None
    if match := _NUMBER.match(text):
        rest = text[match.end() :]
        alone = not rest and not line.cell and runs_on
        spaced = rest[:1] in ("", " ") or (bool(match["close"]) and rest[0].isupper())
        closed = match["close"] or match["prefix"] or tabbed or (match["path"] and rest[1:2].isupper() and not doubtful)
        if (
            spaced
            and closed
            and not alone
            and (match["close"] or not match["open"])
            and match["open"] + match["close"][:1] not in ("(.", "(:")
        ):
            style = f"{match['open']}{'1.' * match['path'].count('.')}1{match['close'].strip('.')}"
            return Marker(match[0], style, int(match["count"]))
    if match := _LETTER.match(text):
        return _lettered(match, before)
    return None


def _aligned(line: Line, before: list[Block]) -> bool:
    return any(block.marker and abs(block.left - line.left) < 3 for block in before)


def _lettered(match: re.Match[str], before: list[Block]) -> Marker:
    letters = match["count"].lower()
    alphabetic = f"{match['open']}{'a' if match['count'].islower() else 'A'}{match['close']}"
    place = ord(letters[0]) - ord("a") + 1
    follows = any(b.marker and (b.marker.style, b.marker.count) == (alphabetic, place - 1) for b in before)
    if letters in _ROMAN and (len(letters) > 1 or not follows):
        return Marker(match[0], alphabetic.replace("a", "i").replace("A", "I"), _ROMAN.index(letters) + 1)
    return Marker(match[0], alphabetic, place)
