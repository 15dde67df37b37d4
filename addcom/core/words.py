"""Words: those that users type, and those that messages share."""

from addcom.core.errors import Invalid

MAX_TEXT = 4000


def checked_text(text: str, *, needed: str = "") -> str:
    """A user's words, trimmed. `needed` is what to say if there are none."""
    text = text.replace("\0", "").encode(errors="replace").decode().strip()
    if needed and not text:
        raise Invalid(needed)
    if len(text) > MAX_TEXT:
        raise Invalid(f"The text has {len(text):,} characters; the limit is {MAX_TEXT:,}.")
    return text


def counted(number: int, noun: str) -> str:
    """1 row; 1,200 rows."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
