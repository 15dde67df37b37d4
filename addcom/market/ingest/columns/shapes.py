"""How a sheet's rows become a layout's rows. A wide sheet gives several for each of its own."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from addcom.market.ingest import limits
from addcom.market.ingest.columns import names, row_spans
from addcom.market.ingest.columns.guessing import NUMERIC, Guess, Hints
from addcom.market.ingest.columns.kinds import STAND_FOR, Match
from addcom.market.ingest.columns.names import ASIDE, TIME_PARTS, VALUE
from addcom.market.ingest.intervals import spacing
from addcom.market.ingest.layouts import Column
from addcom.market.ingest.notes import Fault, shown
from addcom.market.ingest.values import cells, measures, times
from addcom.market.ingest.values.conventions import Style

Facts = tuple[tuple[str, str], ...]
WHOLE_HOUR = re.compile(r"(0+|60)([.,]0+)?")  # In minutes.
PARTS = {
    "date": cells.day,
    "time": cells.time_of_day,
    "hour": cells.hour,
    "interval": cells.interval_number,
    "contract": cells.code,
    VALUE: cells.number,
}


@dataclass(frozen=True)
class QuantityName:
    """Reads a cell that names what its row holds. Gives the layout's column."""

    columns: tuple[tuple[str, str], ...]  # What it may be called, and the column.
    measured_in: tuple[tuple[str, str], ...]

    def __call__(self, text: str, style: Style) -> str:
        meaning, columns = names.meaning_of(text), dict(self.columns)
        if meaning.rest or meaning.field not in columns:
            raise Fault(f"{shown(text)} is not one of {', '.join(sorted(set(columns.values())))}.")
        column = columns[meaning.field]
        usual = dict(self.measured_in).get(column, measures.allowed(column)[0])
        if meaning.measure not in ("", usual):
            raise Fault(f"{shown(text)} is not in {usual}, as the rest is. Give one measure throughout.")
        return column


@dataclass(frozen=True)
class SameMeasure:
    """Reads a cell that gives its row's unit of measure."""

    expected: frozenset[str]

    def __call__(self, text: str, style: Style) -> None:
        if len(self.expected) != 1 or names.without_measure(text)[1] not in self.expected:
            raise Fault(f"{shown(text)} is not the measure of all the rows. Name it in the heading instead.")


@dataclass(frozen=True)
class Shape:
    """A row, with `constants` after its cells, gives one record for each of `picks`.

    A pick holds a position for each of `columns`.
    """

    columns: tuple[Column, ...]
    picks: tuple[tuple[int, ...], ...]
    constants: tuple[str, ...] = ()
    measured_in: tuple[tuple[str, str], ...] = ()  # For the columns that are not in their stored measure.
    asides: frozenset[int] = frozenset()  # Columns that are passed over with no remark.
    heading_rows: tuple[tuple[str, ...], ...] = ()
    minutes: int | None = None  # What a row covers, if the sheet itself shows it.
    numbered_minutes: int = 5  # The length of an interval that is given by its number.
    shift: int = 0  # The slots to add to each time: the sheet gives starts.
    from_outside: bool = False  # A title or the sheet's name holds for all rows.
    may_be_starts: bool = False  # The headings run from 00:00 to 23:55.
    either: bool = False  # It is metering or forecasts, as its units will tell.
    remarks: tuple[str, ...] = ()
    long_rows: int = 0  # The minutes from a row's start to its end, if it gives both and they are over five.
    has_spans: bool = False  # Beside its date, a row gives its start and its end by the clock.

    @property
    def targets(self) -> set[str]:
        return {column.target for column in self.columns}

    @property
    def is_by_hour(self) -> bool:
        return "hour" in self.targets and self.targets.isdisjoint(["interval", "time"])

    @property
    def is_tall(self) -> bool:
        """A row for each record, and a column for each field: only the names and the measures may differ."""
        return len(self.picks) == 1 and not (
            self.constants or self.shift or self.targets & {*PARTS, "measure"}
        )


def _heading_times(guess: Guess) -> dict[str, int]:
    """Each time in the headings, in minutes. A midnight that follows other times ends the day."""
    found: dict[str, int] = {}
    for text in dict.fromkeys(text for one in guess.meanings for fact, text in one.says if fact == "time"):
        minutes = times.minutes_of_day(text)
        found[text] = times.DAY_MINUTES if minutes == 0 and found else minutes
    return found


def _length_shown(guess: Guess, heading_times: dict[str, int]) -> int | None:
    said = {fact for meaning in guess.meanings for fact, _ in meaning.says}
    if "hour" in said and "interval" not in guess.fields:
        return 60
    if "interval" in said and "hour" not in guess.fields:
        count = len({text for one in guess.meanings for fact, text in one.says if fact == "interval"})
        return {48: 30, 96: 15, 288: 5}.get(count)
    steps = {later - earlier for earlier, later in pairwise(sorted(heading_times.values()))}
    step = steps.pop() if len(steps) == 1 else 0
    fits = step in limits.INTERVAL_MINUTES and all(minutes % step == 0 for minutes in heading_times.values())
    return step if fits else None


class _Builder:
    def __init__(self, guess: Guess, match: Match, hints: Hints) -> None:
        self.guess, self.match, self.hints = guess, match, hints
        self.headings = guess.top.headings
        self.layout_columns = {column.header: column for column in match.layout.columns}
        self.fields = {name: target for name, target in match.fields.items() if name != "interval_end"}
        if "interval_end" in match.fields:
            self.fields |= {part: part for part in TIME_PARTS}
        if guess.at("quantity") and guess.named_quantities():
            self.fields |= {"quantity": "quantity", VALUE: VALUE}
        if match.layout.name == "contracts":
            self.fields["contract"] = "contract"
        if guess.at("measure") and guess.at(*NUMERIC):
            self.fields["measure"] = "measure"
        self.heading_times = _heading_times(guess)
        self.constants: dict[str, int] = {}
        self.remarks: list[str] = []

    def constant(self, text: str) -> int:
        return self.constants.setdefault(text, len(self.headings) + len(self.constants))

    def groups(self) -> dict[Facts, dict[str, int]]:
        """The columns that are read, by what their headings say. Those under () belong to every record."""
        groups: dict[Facts, dict[str, int]] = defaultdict(dict)
        for position, meaning in enumerate(self.guess.meanings):
            if meaning.field not in self.fields:
                continue
            name, facts = self.fields[meaning.field], meaning.says
            if name == "bcq_mwh" and self._shares_a_merged_heading(position):
                facts = (*facts, ("contract", f"column {position + 1}"))
            if name not in groups[facts]:
                groups[facts][name] = position
            elif getattr(self.layout_columns.get(name), "read", None) is not cells.prose:
                raise Fault(
                    "The header has this column twice.", self.guess.top.line, self._label(name, position)
                )
        return groups

    def _shares_a_merged_heading(self, position: int) -> bool:
        beside = self.headings[max(position - 1, 0) : position + 2]
        shares = self.hints.has_merged_cells and beside.count(self.headings[position]) > 1
        if shares:
            self.remarks.append(
                f"The columns under the merged heading {shown(self.headings[position])} were added up"
            )
        return shares

    def _label(self, name: str, position: int) -> str:
        """The column's name in messages: the file's own, unless that only differs in case and spacing."""
        if position >= len(self.headings) or self.guess.meanings[position].says:
            return name
        heading = self.headings[position]
        return (
            name if cells.squash(heading) == cells.squash(name) or not heading else heading[: names.LONGEST]
        )

    def measured_in(self) -> dict[str, str]:
        """The measure of each quantity. One quantity has one measure throughout a sheet."""
        given = [
            (one.field, one.measure)
            for one in self.guess.meanings
            if one.field != VALUE or "quantity" not in self.fields
        ]
        of_values = next((one.measure for one in self.guess.meanings if one.field == VALUE), "")
        given += [(field, measure or of_values) for field, measure in self.guess.named_quantities().items()]
        found: dict[str, str] = {}
        for field, measure in given:
            column = self.fields.get(field, "")
            allowed = measures.allowed(column)
            if not allowed:
                continue
            if measure and measure not in allowed:
                raise Fault(
                    f"It is given in {measure}, but must be in {allowed[0]}.", self.guess.top.line, column
                )
            if found.setdefault(column, measure or allowed[0]) != (measure or allowed[0]):
                raise Fault(
                    "Its columns are in different measures. Give all in one.", self.guess.top.line, column
                )
        return found

    def column(self, name: str, position: int, has_date: bool) -> Column:
        label = self._label(name, position)
        if name == "interval_start":
            return (
                Column(label, cells.time_of_day, "time")
                if has_date
                else Column(label, cells.interval, "slot")
            )
        if name in self.layout_columns:
            column = self.layout_columns[name]
            return column if label == name else replace(column, header=label, to=column.target)
        if name == "quantity":
            own = {column: column for column in self.layout_columns if measures.allowed(column)}
            others = {k: v for k, v in STAND_FOR.get(self.match.layout.name, {}).items() if v in own}
            return Column(
                label, QuantityName(tuple((own | others).items()), tuple(self.measured_in().items())), name
            )
        if name == "measure":
            return Column(label, SameMeasure(frozenset(self.measured_in().values())), name, blank=True)
        return Column(label, PARTS[name], name, blank=name in (VALUE, "contract"))

    def records(self) -> list[dict[str, int]]:
        groups = self.groups()
        shared = groups.pop((), {})
        for name, text in self.guess.constants.items():
            if name in self.fields:
                shared[self.fields[name]] = self.constant(text)
                self.remarks.append(f"The {name} of every row was taken as {shown(text)}")
        records = []
        for facts, own in (groups or {(): {}}).items():
            said = {self.fields.get(name, name): self._as_cell(name, text) for name, text in facts}
            records.append(shared | {name: self.constant(text) for name, text in said.items()} | own)
        return records

    def _as_cell(self, name: str, text: str) -> str:
        return "{:02}:{:02}".format(*divmod(self.heading_times[text], 60)) if name == "time" else text


def _refuse_minutes(guess: Guess) -> None:
    """Beside an hour, minutes may be part of the time. Not if they are a whole hour, or a person says not."""
    if guess.answer and guess.answer.meanings:
        return
    for position, heading in enumerate(guess.top.headings):
        is_whole_hours = all(map(WHOLE_HOUR.fullmatch, guess.top.sample(position)))
        if cells.squash(heading) in ("minute", "minutes") and not is_whole_hours:
            raise Fault(
                "Hour 15 and minute 5 may be 15:05, or 14:05 in the hour that ends at 15:00."
                " Give the time in one column. If the minutes are no part of it, say what the columns are.",
                guess.top.line,
                heading,
            )


def build(guess: Guess, match: Match, hints: Hints, either: bool = False) -> Shape:
    builder = _Builder(guess, match, hints)
    records = builder.records()
    order = {name: position for record in reversed(records) for name, position in record.items()}
    order = dict(sorted(order.items(), key=lambda item: item[1]))
    if any(name not in (*builder.layout_columns, *builder.fields.values()) for name in order):
        raise Fault(f"Its headings do not fit the layout {match.layout.label}.", guess.top.line)
    minutes = _length_shown(guess, builder.heading_times)
    stated = hints.minutes if match.layout.name in (*spacing.SPREAD, "forecasts") else None
    length = minutes or stated or 5
    are_starts = "interval_start" in order or hints.times_are_starts
    measured_in = {
        column: measure
        for column, measure in builder.measured_in().items()
        if measure != measures.allowed(column)[0]
    }
    spanned = row_spans.longest(guess)
    shape = Shape(
        columns=tuple(builder.column(name, position, "date" in order) for name, position in order.items()),
        picks=tuple(
            tuple(record[name] if name in record else builder.constant("") for name in order)
            for record in records
        ),
        constants=tuple(builder.constants),
        measured_in=tuple(measured_in.items()),
        asides=frozenset(guess.at(ASIDE)),
        heading_rows=guess.top.heading_rows,
        minutes=minutes,
        numbered_minutes=5 if "hour" in order and length == 60 else length,
        shift=length // 5 if are_starts else 0,
        from_outside=bool(guess.constants),
        may_be_starts=0 in builder.heading_times.values()
        and times.DAY_MINUTES not in builder.heading_times.values(),
        either=either,
        remarks=tuple(dict.fromkeys(builder.remarks)),
        long_rows=spanned if spanned > 5 and match.layout.table.name in spacing.FIVE_MINUTE_TABLES else 0,
        has_spans=spanned > 0 and "time" in order,
    )
    if shape.is_by_hour:
        _refuse_minutes(guess)
    return shape
