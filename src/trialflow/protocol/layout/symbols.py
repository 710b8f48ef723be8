"""Symbol and dingbat fonts, whose codes reach us as private-use or Latin-1 characters.

Left as they are, "≥ 18" loses its sign or reads "³ 18".
"""

import re

_SYMBOL = {
    **dict(
        enumerate(
            " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}~", 0x20
        )
    ),
    **dict(enumerate("ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…|—↵", 0xA1)),
    **dict(enumerate("®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊〈®©™∑", 0xD2)),
}
_WINGDINGS = {0xFB: "✗", 0xFC: "✓", 0xFD: "☒", 0xFE: "☑", 0xDF: "←", 0xE0: "→", 0xE7: "←", 0xE8: "→", 0x28: "☎"}
_DINGBAT_FONT = re.compile(r"dings|dingbat", re.I)
_PRIVATE = range(0xF020, 0xF100)
# In a Symbol font these can only be undecoded codes, since the font has no such glyphs.
_UNDECODED = str.maketrans({character: _SYMBOL[ord(character)] for character in "£³´¹»«·"})
_PLAIN = str.maketrans(
    {"\ufffe": "-", "\x02": "-", "\xad": "-", "\u2010": "-", "\u2011": "-", "ﬁ": "fi", "ﬂ": "fl", "ﬀ": "ff", "ﬃ": "ffi"}
)


def decode(text: str, font: str) -> str:
    if _DINGBAT_FONT.search(font):
        text = "".join(_dingbat(character) for character in text)
    elif text == "!" and "symbol" in font.lower():  # The first code of a subset, which is nearly always its bullet.
        return "•"
    elif text.isascii() and text.isprintable():
        return text
    elif "symbol" in font.lower():
        text = text.translate(_UNDECODED)
    text = "".join(_symbol(character) for character in text.translate(_PLAIN))
    return "".join(filter(str.isprintable, text)).strip()


def _symbol(character: str) -> str:
    # Word's square bullet has the code of Symbol's club, and subset fonts often lose the name that tells them apart.
    if character == "\uf0a7":
        return "•"
    code = ord(character)
    return _SYMBOL.get(code & 0xFF, _WINGDINGS.get(code & 0xFF, "•")) if code in _PRIVATE else character


def _dingbat(character: str) -> str:
    code = ord(character)
    if code in _PRIVATE or code < 0x100:
        return "" if code & 0xFF <= 0x20 else _WINGDINGS.get(code & 0xFF, "•")
    return character
