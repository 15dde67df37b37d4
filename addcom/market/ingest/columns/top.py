"""The first rows of a sheet: its titles, one or two rows of headings, and a sample of the rest."""

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from addcom.market.ingest.columns import names
from addcom.market.ingest.columns.names import Meaning
from addcom.market.ingest.containers import text
from addcom.market.ingest.notes import Fault
from addcom.market.ingest.values import measures, numbers, times
from addcom.market.ingest.values.cells import squash

SAMPLE_ROWS = 30
WRAPPED_LINES = 4  # A heading that a spreadsheet has wrapped runs over several lines of a CSV file.
WIDEST = 2000
LONGEST_CELL = 200
STATED = re.compile(r"\s*([^:=]{1,40}?)\s*[:=]\s*(.+?)\s*")
FACTS = (*names.CODES, "region", "date", "system")


@dataclass(frozen=True)
class TopRow:
    line: int  # Its last.
    cells: tuple[str, ...]


def rows_of(lines: list[str], delimiter: str) -> list[TopRow]:
    """The lines as rows. Rows that are blank, or cannot be split, are left out."""
    rows, at = [], 0
    while at < len(lines):
        cells, taken = None, 1
        with suppress(Fault):
            for length in range(1, WRAPPED_LINES + 1):
                cells = text.split("".join(lines[at : at + length]).removesuffix("\n"), delimiter)
                if cells is not None:
                    taken = length
                    break
        at += taken
        trimmed = tuple(cell.strip(text.PADDING)[:LONGEST_CELL] for cell in cells or [])
        if any(trimmed):
            rows.append(TopRow(at, trimmed))
    return rows


@dataclass(frozen=True)
class Top:
    """A guess at where the headings are: `depth` rows that end with `rows[at]`."""

    rows: tuple[TopRow, ...]
    at: int
    depth: int = 1
    delimiter: str = ","

    @property
    def line(self) -> int:
        return self.rows[self.at].line

    @property
    def heading_rows(self) -> tuple[tuple[str, ...], ...]:
        return tuple(row.cells for row in self.rows[self.at - self.depth + 1 : self.at + 1])

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        """Each column's upper and lower heading. An upper one also covers the blanks to its right."""
        *upper_rows, lower_row = self.heading_rows
        upper_row = upper_rows[0] if upper_rows else ()
        width = max(len(upper_row), len(lower_row))
        pairs, carried = [], ""
        for upper, lower in zip(_padded(upper_row, width), _padded(lower_row, width), strict=True):
            lower = "" if upper_row and numbers.is_dash(lower) else lower
            is_key = names.meaning_of(lower).field in (*names.CODES, *names.TIME_PARTS, "region")
            carried = upper or ("" if is_key or not lower else carried)
            pairs.append((carried, lower))
            if not lower or lower == upper:
                carried = ""
        return pairs

    @cached_property
    def headings(self) -> tuple[str, ...]:
        return tuple(" ".join(" ".join(dict.fromkeys(pair)).split()) for pair in self.pairs)

    @cached_property
    def meanings(self) -> tuple[Meaning, ...]:
        return tuple(names.meaning_of_both(*pair) for pair in self.pairs)

    @cached_property
    def signature(self) -> str:
        """The same for the same headings, whatever their case, spacing and titles."""
        squashed = ",".join(map(squash, self.headings)).rstrip(",")
        return hashlib.sha256(squashed.encode()).hexdigest()

    def sample(self, position: int) -> list[str]:
        """The first cells of a column that are not blank."""
        below = self.rows[self.at + 1 : self.at + 1 + SAMPLE_ROWS]
        return [row.cells[position] for row in below if position < len(row.cells) and row.cells[position]]

    def holds_numbers(self, position: int) -> bool:
        return any(numbers.readings(cell) or numbers.is_dash(cell) for cell in self.sample(position))

    @cached_property
    def titles(self) -> list[str]:
        """The cells above the headings. A merged cell counts once."""
        above = self.rows[: self.at - self.depth + 1]
        return [cell for row in above for cell in dict.fromkeys(row.cells) if cell]

    def facts(self) -> dict[str, str]:
        """What the titles state for all rows, as in `Unit: OIL_1`, or with the value in the next cell."""
        found: dict[str, str] = {}
        for cell, following in pairwise([*self.titles, ""]):
            stated = STATED.fullmatch(cell)
            label, value = stated.groups() if stated else (cell, following)
            field = names.meaning_of(label).field
            is_fit = times.kind_of(value) == "date" if field == "date" else not names.meaning_of(value).field
            if field in FACTS and value and is_fit and squash(value) != "all":
                found.setdefault(field, value)
        return found

    def measure_in_titles(self, column: str) -> str:
        """As in "All figures in kWh". A figure such as "120 MW" says nothing of the table."""
        found = set()
        for title in self.titles:
            bare = re.sub(r"(?i)\d\s*[kmg]wh?\b", "", title)
            measure = names.without_measure(bare)[1]
            is_power_for_energy = column in measures.ENERGY and measure in ("MW", "kW")
            if measure in measures.allowed(column) and not (
                is_power_for_energy and "capacity" in title.lower()
            ):
                found.add(measure)
        if len(found) > 1 and column in measures.ENERGY:
            found -= {"MW", "kW"}
        return found.pop() if len(found) == 1 else ""

    def continues_below(self) -> bool:
        """Whether the next row holds only measures, hints and repeats of the headings."""
        if self.depth > 1 or self.at + 1 >= len(self.rows):
            return False
        upper, lower = self.rows[self.at].cells, self.rows[self.at + 1].cells
        return lower != upper and all(
            cell in ("", "-", above) or _only_qualifies(above, cell)
            for above, cell in zip(_padded(upper, len(lower)), lower, strict=False)
        )


def _only_qualifies(above: str, cell: str) -> bool:
    bare, _ = names.without_measure(names.HINT.sub("", cell))
    is_format = re.fullmatch(r"(?i)[ymdhs:/ .-]{5,}|php|₱", cell.strip("()[]")) is not None
    is_quantity = (
        names.meaning_of(cell).field in names.QUANTITIES and names.meaning_of(above).field not in names.CODES
    )
    is_interval = times.kind_of(cell) == "number" and (not above or names.meaning_of(above).is_for_a_time)
    joined = names.meaning_of(f"{above} {cell}")
    ends_a_name = bool(above and joined.field and not joined.rest and squash(cell))
    return is_format or is_interval or ends_a_name or is_quantity or (bare != cell and not squash(bare))


def _padded(cells: tuple[str, ...], width: int) -> tuple[str, ...]:
    return cells + ("",) * (width - len(cells))
