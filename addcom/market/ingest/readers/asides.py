"""Rows that people put in a table but that are no data: totals, notes and sign-off lines."""

import re
from functools import lru_cache

from addcom.market.ingest.columns.headers import Header
from addcom.market.ingest.values import cells, numbers, times

TOTAL = "A row of totals was passed over"
SIGN_OFF = "A note or a sign-off line was passed over"
TOTAL_WORDS = re.compile(r"(?i)\b(?:sub-? ?)?totals?\b|^(?:sum|average|avg|mean|max|min)(?:imum)?\W*$")
SIGN_OFF_WORDS = re.compile(
    r"(?i)\W*(?:\w+ed(?: and \w+ed| correct| true and correct)? (?:by|on)\b"
    r"|(?:notes?|source|remarks|date|signature)\s*:"
    r"|nothing follows|end of (?:report|file|data)|page \d+ of)|[_*=-]{4,}$"
)
TIME_READERS = (*cells.TIMES, cells.time_of_day, cells.hour, cells.interval_number)


@lru_cache(maxsize=4096)
def _is_label(cell: str) -> bool:
    return not cell or cells.is_total(cell) or SIGN_OFF_WORDS.match(cell[:200]) is not None


class Asides:
    """Tells such rows from the data of one table. Give it the rows in order."""

    def __init__(self, header: Header) -> None:
        columns = header.columns
        self.width = header.width
        self.numeric = [at for at, column in columns.items() if column.read in cells.NUMBERS]
        self.keys = [at for at, column in columns.items() if not column.blank and at not in self.numeric]
        self.timed = [at for at in self.keys if columns[at].read in TIME_READERS]
        self.codes = [at for at in self.keys if columns[at].read is cells.code]
        self.signed = False  # The names and titles of those who signed may follow.

    def is_plainly_data(self, row: list[str]) -> bool:
        """A quick look that settles nearly every row."""
        if len(row) < self.width:
            return False
        for at in self.timed:
            if not row[at][-1:].isdigit() and not row[at].endswith("M"):
                return False
        for at in self.codes:
            if _is_label(row[at]):
                return False
        return not self.signed and (bool(self.codes) or not any(_is_label(row[at]) for at in self.timed))

    def remark_on(self, row: list[str]) -> str:
        """What to say of the row as it is passed over. Empty if it is data, or a fault to be named."""
        row = row + [""] * (self.width - len(row))
        filled = [cell[:200] for cell in dict.fromkeys(row) if cell]
        has_key = all(row[at] for at in self.keys) and all(times.kind_of(row[at]) for at in self.timed)
        has_key = has_key and not any(SIGN_OFF_WORDS.match(row[at][:200]) for at in self.codes)
        if any(cells.is_total(row[at]) for at in self.codes):
            return TOTAL
        if not has_key and any(TOTAL_WORDS.search(cell) for cell in filled):
            return TOTAL
        is_data = self.has_numbers(row) or (has_key and bool(self.timed))
        is_words = len(filled) == 1 and " " in filled[0] and not times.kind_of(filled[0])
        follows_signing = self.signed and (bool(self.timed) or len(filled) == 1)
        self.signed = not is_data and bool(
            SIGN_OFF_WORDS.match(filled[0]) or follows_signing or (is_words and self.timed)
        )
        return SIGN_OFF if self.signed else ""

    def has_numbers(self, row: list[str]) -> bool:
        return any(numbers.readings(row[at]) for at in self.numeric if at < len(row))

    def has_only_numbers(self, row: list[str]) -> bool:
        return self.has_numbers(row) and not any(row[at] for at in self.keys if at < len(row))
