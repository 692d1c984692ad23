"""Which code page a file is in, when it is not Unicode. Nothing in such a file says so."""

import re
from collections.abc import Iterator
from contextlib import suppress

WESTERN = "cp1252"
REMEDY = (
    "save it as UTF-8, or name its code page with --encoding (in a case file, `encoding`): cp932"
    " for Japanese, cp949 Korean, gbk or cp950 Chinese, cp1250 Central European, cp1251 Cyrillic,"
    " cp1253 Greek or cp1254 Turkish"
)

# Each with the two bytes of its everyday characters, which other text seldom keeps to. All Korean
# would pass for Chinese, so Korean is tried first.
EAST_ASIAN = {
    "cp932": ("Japanese", rb"[\x81-\x83\x88-\x98]."),
    "cp949": ("Korean", rb"[\xa1-\xa7\xb0-\xc8][\xa1-\xfe]"),
    "gbk": ("Chinese", rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp950": ("Chinese", rb"[\xa1-\xc6]."),
}
USUAL_SHARE = 0.9  # of the characters; names may have rare ones

# Western text has no such run. Cyrillic, Greek or Japanese read as Windows-1252 is full of them.
FOREIGN_RUN = re.compile(r"[^\x00-\x7f\xa0]{4}")
_SIGNS = "‚ƒ„†‡ˆ‰‹›˜¡¤¦¨¬¯¸¹¼½¾¿÷"  # noqa: RUF001
_ACCENTED = "[À-ÖØ-öø-ÿ]"
GARBLED = re.compile(rf"[{_SIGNS}]|[a-z][³£¥±¶][a-z]|(?<![A-Za-z]){_ACCENTED}{{2}}(?![A-Za-z])")
"""What letters of other code pages turn into."""


def guessed(data: bytes) -> tuple[str, str] | None:
    """The text and a remark on it, if any code page gives something that looks like writing."""
    western = None
    with suppress(UnicodeDecodeError):
        western = data.decode(WESTERN)
    if western is None or FOREIGN_RUN.search(western) or GARBLED.search(western):
        for page, language, text in _east_asian(data):
            return text, _remark(f"{language} ({page})", text)
    if western is None or FOREIGN_RUN.search(western):
        return None
    return western, _remark("Windows-1252", western)


def is_east_asian(data: bytes) -> bool:
    return any(_east_asian(data))


def _east_asian(data: bytes) -> Iterator[tuple[str, str, str]]:
    for page, (language, usual) in EAST_ASIAN.items():
        with suppress(UnicodeError):
            text = data.decode(page)
            letters = set(re.findall(r"[^\x00-\x7f]", text))
            fits = sum(bool(re.fullmatch(usual, letter.encode(page))) for letter in letters)
            # An accent inside a Western word swallows the next letter, and may pass for a sign.
            inside = re.search(r"[a-z][^\x00-\x7f][a-z]|\b[A-Z][^\x00-\x7f][a-z]{2}", text)
            if fits >= USUAL_SHARE * len(letters) > 0 and not inside:
                yield page, language, text


def _remark(name: str, text: str) -> str:
    """Nothing need be said where the only doubtful characters are the likes of €."""
    word = re.search(r"\w*(?:[^\W\x00-\x7f]|" + GARBLED.pattern + r")[^\s,;\"]*", text)
    if word is None:
        return ""
    return f"read as {name}, as in {word[0][:30]!r}. If that is garbled, give --encoding"
