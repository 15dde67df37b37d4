"""Finds the length of each interval in a forecast file: for each unit, and it can change over time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import log
from typing import NamedTuple

from addcom.market.ingest.staging import Segment, as_table
from addcom.market.models import Import
from addcom.market.rules.intervals import end_time
from addcom.market.sheets.faults import Fault, Option, Question, some
from addcom.market.sheets.limits import INTERVAL_MINUTES as MINUTES
from addcom.market.store import engine

TELLING_ROWS = 6  # Fewer rows can be evenly spaced by chance, as when those between them were lost.
CHANGES_NAMED = 8

# A row has room for a length if it ends such an interval and follows the row before by that much.
# After a gap in the data it is the next row that must keep that distance.
ROOM = " ".join(
    f"WHEN slot % {width} = 0 AND (before = {width} OR least(before, after + 1) > {width}) THEN {width}"
    for width in (12, 6, 3)
)
STRETCHES = f"""
    SELECT unit, min(slot), max(slot), width * 5, count(*), count(*) FILTER (before = width),
           sum(mq_mwh) FILTER (po_mw > 0 AND mq_mwh > 0) / sum(po_mw) FILTER (po_mw > 0 AND mq_mwh > 0) * 60
    FROM (
        SELECT *, count(*) FILTER (changed) OVER (PARTITION BY unit ORDER BY slot) AS stretch FROM (
            SELECT *, width <> lag(width) OVER (PARTITION BY unit ORDER BY slot) AS changed FROM (
                SELECT *, CASE {ROOM} ELSE 1 END AS width FROM (
                    SELECT unit, slot, po_mw::DOUBLE AS po_mw, mq_mwh::DOUBLE AS mq_mwh,
                           coalesce(slot - lag(slot) OVER own, 99) AS before,
                           coalesce(lead(slot) OVER own - slot, 99) AS after
                    FROM {{rows}} WHERE unit IN (SELECT unnest({{units}}))
                    WINDOW own AS (PARTITION BY unit ORDER BY slot)
                )
            )
        )
    ) GROUP BY unit, stretch, width ORDER BY unit, min(slot)"""


@dataclass(frozen=True)
class Stretch:
    """Successive rows of one unit, which leave room for intervals of `room` minutes and no longer."""

    first: int
    last: int
    room: int
    rows: int
    in_step: int  # The rows that follow the one before by exactly `room`.
    implied: float | None = None  # The minutes in which the projected MW would make the metered MWh.

    def shows_length(self, shortest: int) -> bool:
        """Is `room` its length, or are these the remains of intervals of `shortest` minutes?"""
        if not self.in_step:
            return False
        if self.room <= shortest or self.in_step >= TELLING_ROWS:
            return True
        times = self.room // shortest
        if self.implied and (self.rows > 1 or times >= TELLING_ROWS):
            return abs(log(self.implied / self.room)) < abs(log(self.implied / shortest))
        return self.rows > 1 and self.in_step * (times - 1) >= TELLING_ROWS


class Length(NamedTuple):
    """A unit's interval, from the row that ends at the slot `first` until its next length."""

    first: int
    minutes: int


def fitting_lengths(grid: int) -> list[int]:
    """List the lengths whose intervals end at these times. `grid` is an `Extent`'s."""
    past = [5 * (place + 1) for place in range(12) if grid >> place & 1]
    return [length for length in MINUTES if all(minute % length == 0 for minute in past)]


def misfit(minutes: int) -> Fault:
    return Fault(f"The interval was stated as {minutes} minutes, but not every time ends such an interval.")


def _shown_lengths(stretches: list[Stretch], shortest_in_file: int) -> list[Length]:
    """Find a unit's lengths, if any shows. Rows too few to show their own take a neighbour's."""
    shortest = min((stretch.room for stretch in stretches if stretch.in_step), default=0)
    if not shortest:
        return []
    own = [stretch for stretch in stretches if stretch.room == shortest]
    in_step = sum(stretch.in_step for stretch in own)
    if in_step < TELLING_ROWS and all(s.implied and not s.shows_length(shortest_in_file) for s in own):
        return []
    shown = [stretch.room if stretch.shows_length(shortest) else None for stretch in stretches]
    current = next(minutes for minutes in shown if minutes)
    lengths: list[Length] = []
    for stretch, minutes in zip(stretches, shown, strict=True):
        if minutes is None:
            minutes = next(length for length in (current, shortest, 5) if length <= stretch.room)
        else:
            current = minutes
        if not lengths or lengths[-1].minutes != minutes:
            lengths.append(Length(stretch.first, minutes))
    return lengths


class _Survey:
    """The times in one segment."""

    def __init__(self, segment: Segment, earlier: Iterable[Import]) -> None:
        self.connection, self.earlier = segment.connection, list(earlier)
        (self.pending,) = segment.imports
        self.rows = segment.scan()
        self.fitting: dict[str, list[int]] = {}
        self.stretches: dict[str, list[Stretch]] = {}
        # A unit with a row for every interval of one length needs no sorting. Nearly every unit is one.
        for unit, first, last, count, grid, _ in segment.extents:
            self.fitting[unit] = fitting_lengths(grid)
            room = self.fitting[unit][-1]
            whole = (last - first) * 5 == (count - 1) * room
            if whole and (room == 5 or count > TELLING_ROWS):
                self.stretches[unit] = [Stretch(first, last, room, count, count - 1)]

    def lengths(self) -> dict[str, list[Length]]:
        if rest := sorted(self.fitting.keys() - self.stretches.keys()):
            query = STRETCHES.format(rows=self.rows, units=engine.define(self.connection, "uneven", rest))
            for unit, *values in self.connection.execute(query).fetchall():
                self.stretches.setdefault(unit, []).append(Stretch(*values))
        rooms = [s.room for stretches in self.stretches.values() for s in stretches if s.in_step]
        found = {unit: _shown_lengths(own, min(rooms, default=5)) for unit, own in self.stretches.items()}
        in_file = {length.minutes for lengths in found.values() for length in lengths}
        sparse = sorted(unit for unit, lengths in found.items() if not lengths)
        for unit, minutes in self._of_sparse_units(sparse, in_file):
            found[unit] = [Length(self.stretches[unit][0].first, minutes)]
        return found

    def _elsewhere(self, units: list[str]) -> dict[str, set[int]]:
        """Find the lengths of each unit's other forecasts: of those over the same days, if there are any."""
        record = self.pending.record
        loaded = Import.objects.current().filter(table="forecasts").only("units", "minutes", "first", "last")
        anywhere: dict[str, set[int]] = defaultdict(set)
        near: dict[str, set[int]] = defaultdict(set)
        for other in [*loaded, *self.earlier] if units else []:
            if other is record or not other.minutes:
                continue
            overlaps = (other.first or 0) <= (record.last or 0) and (record.first or 0) <= (other.last or 0)
            for unit in other.units:
                anywhere[unit].add(other.minutes)
                if overlaps:
                    near[unit].add(other.minutes)
        return {unit: near[unit] or anywhere[unit] for unit in units}

    def _of_sparse_units(self, units: list[str], in_file: set[int]) -> Iterator[tuple[str, int]]:
        """A unit that shows no length takes the only one that its file, its past or its times allow."""
        taken = defaultdict(list)
        for unit, usual in self._elsewhere(units).items():
            fitting = set(self.fitting[unit])
            rows = sum(stretch.rows for stretch in self.stretches[unit])
            if len(in_file & fitting) == 1 and rows < TELLING_ROWS and not (usual & fitting) - in_file:
                (minutes,), why = in_file & fitting, "like the rest of the file"
            elif len(usual) == 1 and usual <= fitting and not (in_file & fitting) - usual:
                (minutes,), why = usual, "like these units' earlier forecasts"
            elif fitting == {5} and (rows == 1 or 5 in in_file):
                minutes, why = 5, "since nothing longer fits the times"
            elif (answered := int(self.pending.answer("minutes") or 0)) in fitting:
                minutes, why = answered, "as was answered before"
            else:
                options = [
                    Option(str(length), f"Each row covers {length} minutes") for length in sorted(fitting)
                ]
                raise Question(f"The rows of {unit} are too sparse to show their length.", "minutes", options)
            taken[minutes, why].append(unit)
            yield unit, minutes
        for (minutes, why), named in taken.items():
            self.pending.notes.add(
                f"The rows of {some(named)} are too sparse to show their interval. "
                f"It was taken as {minutes} minutes, {why}"
            )

    def note_other_lengths(self, minutes: int) -> None:
        usual = {length for lengths in self._elsewhere(list(self.fitting)).values() for length in lengths}
        others = [str(length) for length in sorted(usual - {minutes})]
        if others:
            self.pending.notes.add(
                f"The interval was taken as {minutes} minutes, but these units' other forecasts have "
                f"{some(others)}. Where projections and metering differ, the shorter are added up to the "
                "longer. If the interval is wrong, withdraw this import and load it again with it stated"
            )


def _described(found: dict[str, list[Length]]) -> str:
    steady, changes = defaultdict(list), []
    for unit, lengths in sorted(found.items()):
        steady[lengths[0].minutes].append(unit)
        changes += [
            f"{unit} to {length.minutes} minutes from the row of {end_time(length.first):%Y-%m-%d %H:%M}"
            for length in lengths[1:]
        ]
    listed = "; ".join(f"{minutes} minutes for {some(units)}" for minutes, units in sorted(steady.items()))
    changed = f". It changes for {some(changes, CHANGES_NAMED)}" if changes else ""
    return f"The interval is not the same throughout: {listed}{changed}"


def _write_lengths(segment: Segment, found: dict[str, list[Length]]) -> None:
    """Give each row of the segment a column `minutes`."""
    rows = ((unit, *length) for unit, lengths in found.items() for length in lengths)
    lengths = as_table(
        segment.connection, "lengths", rows, unit="VARCHAR", first="INTEGER", minutes="INTEGER"
    )
    segment.write(
        f"""SELECT segment.*, minutes FROM {segment.scan()} AS segment ASOF JOIN {lengths} AS lengths
            ON segment.unit = lengths.unit AND segment.slot >= lengths.first"""
    )


def settle(segment: Segment, stated: int | None, earlier: Iterable[Import]) -> None:
    """Set the import's `minutes`. If the length varies, it is None and each row of the segment has its own.

    `earlier` holds the imports that will be stored before this one.
    """
    (pending,), survey = segment.imports, _Survey(segment, earlier)
    if stated and not all(stated in fitting for fitting in survey.fitting.values()):
        raise misfit(stated)
    found = {} if stated else survey.lengths()
    different = {stated} if stated else {length.minutes for lengths in found.values() for length in lengths}
    if len(different) == 1:
        (pending.record.minutes,) = different
        survey.note_other_lengths(*different)
        return
    pending.record.minutes = None
    pending.notes.add(_described(found))
    _write_lengths(segment, found)
