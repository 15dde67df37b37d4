"""Words: those that users type, and those that messages share."""

from collections.abc import Iterable

from addcom.core.errors import Invalid

MAX_TEXT = 4000


def checked_text(text: str, *, needed: str = "") -> str:
    """Trim and check a user's words. `needed` is what to say if there are none."""
    text = text.replace("\0", "").encode(errors="replace").decode().strip()
    if needed and not text:
        raise Invalid(needed)
    if len(text) > MAX_TEXT:
        raise Invalid(f"The text has {len(text):,} characters; the limit is {MAX_TEXT:,}.")
    return text


def counted(number: int, noun: str, plural: str = "") -> str:
    """Write a count: 1 row; 1,200 rows. Give `plural` where adding an s is wrong."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def listed(items: Iterable[str], last: str = "and", *, at_most: int | None = None) -> str:
    """Write a list: A, B and C. Past `at_most`, it says how many are left out: A, B and 3 more."""
    words = list(items)
    if at_most is not None and len(words) > at_most:
        words = [*words[:at_most], f"{len(words) - at_most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def printable(text: str) -> str:
    """Put a space in place of each line break or control character."""
    return "".join(character if character.isprintable() else " " for character in text)
