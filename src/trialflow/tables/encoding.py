"""Bytes to text: by the user's setting, by what the file marks, or by a guess that is declared."""

import codecs
import re

from trialflow.errors import InputError
from trialflow.tables.table import setting

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUL_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "euc_jp", "gb18030", "cp950", "cp949"]
_CODE_PAGES += ["cp850", "mac_roman"]
_SAMPLE_BYTES = 2**18
_UTF8_IN_LATIN = re.compile(rb"(?<![\x80-\xff])(?:[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x89][\x80-\xbf])(?![\x80-\xff])")


def to_utf8(content: bytes, file: str, chosen: str | None) -> tuple[bytes, list[str]]:
    """The content in UTF-8 without a byte-order mark, and a note if its encoding is not certain."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    notes = []
    if chosen and not encoding:
        encoding = require_codec(chosen, file)
    elif not encoding:
        encoding = _wide_encoding(content) or ("utf-8" if is_utf8(content) else guess_code_page(content, file))
        notes = [] if encoding == "utf-8" else [guess_note(encoding, file)]
    if encoding != "utf-8" or not content.isascii():
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            before = content[: getattr(error, "start", 0)].decode(encoding, "replace")
            raise undecodable(encoding, file, row=before.count("\n") + 1) from None
    return content.removeprefix(codecs.BOM_UTF8), notes


def require_codec(name: str, file: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        remedy = f"Use a name such as utf-8, utf-16, windows-1252 or shift_jis in {setting(file, 'encoding')}."
        raise InputError(f"The encoding {name} is not known.", remedy) from None
    return name


def is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def guess_note(encoding: str, file: str) -> str:
    return (
        f"The encoding is not marked and was taken to be {encoding}. "
        f"If accents or symbols look wrong, set {setting(file, 'encoding')}."
    )


def undecodable(encoding: str, file: str, row: int | None = None) -> InputError:
    remedy = f"Export the file again as UTF-8, or set {setting(file, 'encoding')}."
    return InputError(f"The text is not valid {encoding}: it is cut short or in another encoding.", remedy, row=row)


def guess_code_page(content: bytes, file: str) -> str:
    """The likeliest legacy encoding of content that is not UTF-8."""
    sample = _foreign_lines(content)
    if _UTF8_IN_LATIN.search(content) and not _has_foreign_script(sample):
        # Any single code page would garble the part that is UTF-8.
        try:
            content.decode()
        except UnicodeDecodeError as error:
            raise undecodable("UTF-8 throughout", file, row=content.count(b"\n", 0, error.start) + 1) from None
    # Statistical detectors often mistake a few Western accents for another alphabet, so they only get the rest.
    if not _has_foreign_script(sample) and not any(byte in content for byte in b"\x81\x8d\x8f\x90\x9d"):
        return "windows-1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise undecodable("UTF-8 or Windows-1252", file)
    return best.encoding


def _foreign_lines(content: bytes) -> bytes:
    lines, size = [], 0
    for line in content.splitlines():
        if not line.isascii():
            lines.append(line)
            size += len(line)
            if size > _SAMPLE_BYTES:
                break
    return b"\n".join(lines)


def _has_foreign_script(sample: bytes) -> bool:
    """Western text has an accent here and there. Other scripts have whole words of high bytes."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    in_words = sum(len(run) for run in runs if len(run) > 3)
    shift_jis = 2 * sum(len(run) // 2 for run in re.findall(rb"(?:[\x81-\x9f][\x40-\xfc]){3,}", sample))
    return 3 * max(in_words, shift_jis) > sum(map(len, runs))


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark show as NUL bytes in fixed places."""
    lanes = [content[start:4096:4] for start in range(4)]
    pattern = tuple(2 * lane.count(0) > len(lane) for lane in lanes)
    return next((name for nuls, name in _NUL_PATTERNS.items() if nuls == pattern), None)
