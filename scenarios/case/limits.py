"""Limits on the text of a case, checked before it is parsed.

The parser's time and memory grow with the square of a dotted key's length.
"""

import re
from itertools import accumulate

from nashgrid.agents.errors import InputError

MAX_DEPTH = 16
MAX_WORD = 1000
MAX_KEYS = 1_000_000
TOO_DEEP = f"keys or lists are nested too deeply: the limit is {MAX_DEPTH} levels."

# A closing quote may be missing, so that no text is scanned twice. The parser then stops there.
_TEXT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_PART = r"(?:\.[ \t]*+[\w-]++[ \t]*+)"


def check_text(text: str, source: object) -> None:
    """Refuse TOML that is too deep or has too many keys."""
    bare = _TEXT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if long := re.search(rf"{_PART}{{{MAX_DEPTH}}}", bare):
        line = bare.count("\n", 0, long.start()) + 1
        raise InputError(f"{source}, line {line}: {TOO_DEEP} Shorten this key.")
    if long := re.search(rf"(?<![\w-])[\w-]{{{MAX_WORD + 1}}}", bare):
        line = bare.count("\n", 0, long.start()) + 1
        raise InputError(f"{source}, line {line}: a key or number has over {MAX_WORD} characters.")
    keys = sum(map(bare.count, "=[{"))
    dots = (key[0].count(".") for key in re.finditer(rf"{_PART}++[=\]]", bare))
    if any(count > MAX_KEYS for count in accumulate(dots, initial=keys)):
        raise InputError(
            f"{source} is over the limit of {MAX_KEYS:,} keys, tables and lists. Move its firms to"
            " a `fleet` table, and its lists to a `series` table."
        )
    brackets = re.sub(r"[^\[\]{}]+", "", bare)
    if max(accumulate(1 if mark in "[{" else -1 for mark in brackets), default=0) > MAX_DEPTH:
        raise InputError(f"{source}: {TOO_DEEP} Look for brackets that do not close.")
