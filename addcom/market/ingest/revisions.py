"""Tells an older revision of a file from a newer one, by its name or its date."""

import re
from collections import defaultdict
from datetime import timedelta

from addcom.market.models import Import

MARK = re.compile(
    r"(?i)(?<![a-z])(?:as[ _-]?of[ _-]?(?P<day>\d{4}-?\d\d-?\d\d)"
    r"|(?:rev(?:ision)?|ver(?:sion)?|v|r)[ _.-]?(?P<number>\d{1,3})"
    r"|(?P<word>prelim(?:inary)?|draft|revised|corrected|final))(?![a-z\d])"
)
RANKS = {"prelim": -1, "preliminary": -1, "draft": -1, "revised": 1, "corrected": 1, "final": 0.5}
LEEWAY = timedelta(minutes=1)


def _edition(name: str) -> tuple[str, tuple[int, int, float]]:
    """Split a file's name into what all its revisions share, and its rank among them."""
    base = re.sub(r"\.\w{2,4}(, sheet .*)?$", "", name.rpartition("/")[2])
    marks = {
        part: value for found in MARK.finditer(base) for part, value in found.groupdict().items() if value
    }
    day, number = (int(marks.get(part, "0").replace("-", "")) for part in ("day", "number"))
    return re.sub(r"[\W_]+", "", MARK.sub("", base).casefold()), (
        day,
        number,
        RANKS.get(marks.get("word", "").lower(), 0),
    )


class Revisions:
    """The operator's imports, by table and name."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], list[Import]] = defaultdict(list)
        for record in Import.objects.current().only("name", "table", "written_at"):
            self.add(record)

    def add(self, record: Import) -> None:
        self._known[record.table, _edition(record.name)[0]].append(record)

    def newer_than(self, record: Import) -> Import | None:
        stem, rank = _edition(record.name)
        for other in self._known[record.table, stem]:
            theirs = _edition(other.name)[1]
            is_later = (
                record.written_at and other.written_at and other.written_at > record.written_at + LEEWAY
            )
            if theirs > rank or (theirs == rank and is_later):
                return other
        return None
