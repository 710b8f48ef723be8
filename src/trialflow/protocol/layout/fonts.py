"""Whether a font is bold. Printer drivers give fonts names such as F2, and then only the font file says."""

import ctypes
import re
import struct
from typing import Any

import pypdfium2.raw as pdfium

_BOLD = re.compile(r"bold|black|heavy|demi|cmbx", re.I)
_NAMELESS = re.compile(r"(F|T|TT|C|R|Font)?[\dA-F_]*([ot]\d\d)?")
_MAX_FONT_BYTES = 2_000_000
_MAC_STYLE = 44  # Its offset in TrueType's `head` table. The lowest bit is bold.


def is_bold(name: str, text_object: Any, known: dict[bytes, bool]) -> bool:
    """`known` keeps the answers for the fonts of one page."""
    if not _NAMELESS.fullmatch(name) or not text_object:
        return bool(_BOLD.search(name))
    font = pdfium.FPDFTextObj_GetFont(text_object)
    if (key := bytes(font)) not in known:
        known[key] = _file_says_bold(font)
    return known[key]


def _file_says_bold(font: Any) -> bool:
    size = ctypes.c_size_t()
    if not pdfium.FPDFFont_GetFontData(font, None, 0, size) or not 0 < size.value < _MAX_FONT_BYTES:
        return False
    buffer = (ctypes.c_uint8 * size.value)()
    pdfium.FPDFFont_GetFontData(font, buffer, size.value, size)
    content = bytes(buffer)
    if (entry := content.find(b"head", 12, 600)) < 0:
        return False
    try:
        (table,) = struct.unpack_from(">I", content, entry + 8)
        return bool(struct.unpack_from(">H", content, table + _MAC_STYLE)[0] & 1)
    except struct.error:
        return False
