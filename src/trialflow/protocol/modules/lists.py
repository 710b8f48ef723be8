"""Telling a list's top-level items from their sub-items, subheadings and the prose around them."""

from dataclasses import dataclass, field

from trialflow.protocol.layout.blocks import Block

_SAME_INDENT = 9


@dataclass
class Item:
    head: Block
    group: str
    """The subheading above it."""
    children: list[Block] = field(default_factory=list)


def to_items(blocks: list[Block]) -> tuple[list[Item], list[Block]]:
    """The top-level items, and the blocks that belong to none."""
    first = _first_item(blocks)
    if not first:
        return [], blocks
    items: list[Item] = []
    loose: list[Block] = []
    group, is_open = "", False
    for block, following in zip(blocks, [*blocks[1:], None], strict=True):
        if block is first or (items and _is_next(block, items[-1], is_open)):
            items.append(Item(block, group))
            is_open = True
        elif is_open and _belongs(block, items[-1], following):
            items[-1].children.append(block)
        elif items and block.marker and block.left > items[-1].head.left + _SAME_INDENT and not _is_lead_in(loose[-1]):
            items[-1].children += [loose.pop(), block]
            is_open = True
        else:
            loose.append(block)
            group = block.text.rstrip(":") if is_subheading(block) else group
            is_open = False
    return items, loose


def is_subheading(block: Block) -> bool:
    return len(block.text.split()) <= 8 and not block.text.endswith((".", ",", ";"))


def _is_lead_in(block: Block) -> bool:
    return block.heading or block.marker is not None


def _first_item(blocks: list[Block]) -> Block | None:
    marked = [block for block in blocks if block.marker and not _groups(block, blocks)]
    counted = [block for block in marked if block.marker and block.marker.count is not None]
    # Bullets may list general remarks before the numbered items, but numbers further in are sub-items.
    outer = [block for block in counted if block.left <= marked[0].left + _SAME_INDENT]
    return outer[0] if len(outer) > 2 or (outer and outer[0] is marked[0]) else next(iter(marked), None)


def _groups(block: Block, blocks: list[Block]) -> bool:
    """Whether it is a numbered subheading over items of another style, such as "5.1.1 Disease characteristics"."""
    style = block.marker and block.marker.style
    return (
        block.heading
        and all(other.heading for other in blocks if other.marker and other.marker.style == style)
        and any(other.marker and not other.heading for other in blocks)
    )


def _is_next(block: Block, item: Item, is_open: bool) -> bool:
    marker, last = block.marker, item.head.marker
    if not marker or not last:
        return False
    shift = block.left - item.head.left
    level = abs(shift) <= _SAME_INDENT
    if marker.count is None or last.count is None:
        new_page = block.lines[0].page != item.head.lines[-1].page
        nested = any(child.marker == marker for child in item.children) or item.head.text.endswith(":")
        same = marker.style == last.style and (
            shift <= _SAME_INDENT or not is_open or (new_page and not nested and shift < 16)
        )
        return same or (marker.count is None and last.count is None and abs(shift) < 2 and not nested)
    inner = [child for child in item.children if child.marker and child.marker.style == marker.style]
    if (
        inner
        and inner[-1].marker
        and inner[-1].marker.count == marker.count - 1
        and abs(block.left - inner[-1].left) <= max(abs(shift) - 1, 0)
    ):
        return False
    if marker.style != last.style:
        return marker.count == last.count + 1 and level and marker.style.strip("([.)]") == last.style.strip("([.)]")
    if marker.count == last.count + 1:
        return True
    # Amendments and redactions leave gaps in the numbers, and each group may count from 1 again.
    starts_inner = marker.count == 1 and is_open and (item.head.text.endswith(":") or shift > 3)
    return (level or shift < 0 or not is_open) and not starts_inner


def _belongs(block: Block, item: Item, following: Block | None) -> bool:
    indented = block.left > item.head.left + 4
    if block.marker and not block.heading:
        return True
    heads_next = is_subheading(block) and following is not None and _is_next(following, item, False)
    if block.heading and (heads_next or not indented):
        return False
    unfinished = block.text[:1].islower() or (item.children or [item.head])[-1].text.endswith(":")
    return (
        indented
        or unfinished
        or block.text.lower().startswith(("note", "exception", "or ", "and "))
        or block.text in ("OR", "AND")
    )
