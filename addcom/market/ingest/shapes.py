"""Describes how a sheet's rows become a layout's rows. A wide sheet gives several for each of its own."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache, partial
from itertools import pairwise

from addcom.market.ingest import headings, measures
from addcom.market.ingest.columns import NUMERIC, STAND_FOR, Guess, Match
from addcom.market.ingest.headings import ASIDE, TIME_PARTS, VALUE
from addcom.market.ingest.layouts import LAYOUTS, Layout
from addcom.market.sheets import cells, limits, times
from addcom.market.sheets.cells import Column, squash
from addcom.market.sheets.faults import Fault, shown, some
from addcom.market.sheets.style import Style

Facts = tuple[tuple[str, str], ...]
ONE_CLOCK = re.compile(r"(?i)\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$|^\d{4}h?$")
NO_DATE = r"(?!\W*(?:on|from|at)?\W*(?:\d|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))"
STAMP_WORDS = {
    stamp: re.compile(
        rf"(?i)\b(?:interval|(?<!billing )period|hour|times?|timestamps?|stamped)\W+"
        rf"(?:(?:is|are|at|the|by|interval|period)\W+)*"
        rf"(?:{words})\b{NO_DATE}|\b(?:{words}) of (?:the |each )?(?:interval|period|hour)"
    )
    for stamp, words in {"start": "beginning|starting|start", "end": "ending|end"}.items()
}
LENGTH_WORDS = {
    15: r"\b15[ -]?min|quarter[ -]hour",
    30: r"\b30[ -]?min|half[ -]hour",
    60: r"\bhourly|\b60[ -]?min",
}
ZONE_WORDS = re.compile(
    r"(?i)time ?zone\W+([\w/:+-]+(?: ?[+-] ?[\d:]+)?)|\b((?:utc|gmt)(?: ?[+-] ?[\d:]+)?|pht|zulu)\b"
    r"|\btime\w* (?:(?:are )?in |\()((?-i:[A-Z]{2,3}T))\b|\b(\w+ (?:standard|daylight) time)\b"
)
EXPORTED_AT = re.compile(r"(?i)\d:\d\d(:\d\d)? ?([ap]m )?((utc|gmt)\S*|\w+ \w+ time)")
PARTS: dict[str, cells.Reader] = {
    "date": cells.day,
    "time": cells.time_of_day,
    "hour": cells.hour,
    "interval": cells.interval_number,
    "contract": cells.code,
    VALUE: cells.stored_number,
    "half": cells.one_of("AM", "PM"),
    "duration": cells.prose,
}


def _quantity_name(columns: dict[str, str], measured_in: dict[str, str], text: str, style: Style) -> str:
    """Read a cell that names what its row holds, as one of the layout's `columns`."""
    meaning = headings.meaning_of(text)
    if meaning.rest or meaning.field not in columns:
        raise Fault(f"{shown(text)} is not one of {', '.join(sorted(set(columns.values())))}.")
    column = columns[meaning.field]
    usual = measured_in.get(column, measures.allowed(column)[0])
    if meaning.measure not in ("", usual):
        raise Fault(f"{shown(text)} is not in {usual}, as the rest is. Give one measure throughout.")
    return column


def _same_measure(expected: set[str], text: str, style: Style) -> None:
    if {headings.without_measure(text)[1]} != expected:
        raise Fault(f"{shown(text)} is not the measure of all the rows. Name it in the heading instead.")


def _same_zone(expected: str, text: str, style: Style) -> None:
    if times.zone_named(text) != times.zone_named(expected):
        raise Fault(f"{shown(text)} is not the zone of the other rows. Give all times in one.")


@dataclass(frozen=True)
class Timing:
    """Where a row says how long it is: in a duration, a start beside its end, or a span in one cell."""

    end: int
    start: int | None = None
    duration: int | None = None
    is_in_hours: bool = False

    @property
    def has_start(self) -> bool:
        return self.duration is None or self.start is not None

    def minutes(self, row: Sequence[str]) -> int:
        """Return what a row covers, or 0 if it does not say."""
        if self.duration is not None:
            return _duration("".join(row[self.duration :][:1]), self.is_in_hours)
        end = "".join(row[self.end :][:1])
        clocks = (
            re.split(r"(?i)[-–]|\bto\b", end) if self.start is None else ["".join(row[self.start :][:1]), end]
        )
        return _minutes_between(*clocks) if len(clocks) == 2 else 0


@lru_cache(maxsize=4096)
def _minutes_between(start: str, end: str) -> int:
    """Count by the clock alone, in whole intervals: 14:01-15:00 is an hour. 0 if either is no time."""
    first, last = (ONE_CLOCK.search(text.strip()) for text in (start, end))
    with suppress(Fault):
        if first and last and first[0][-1].isalpha() == last[0][-1].isalpha():
            minutes = (times.minutes_of_day(last[0]) - times.minutes_of_day(first[0])) % times.DAY_MINUTES
            return math.ceil(minutes / 5) * 5
    return 0


def _duration(text: str, is_in_hours: bool) -> int:
    found = re.fullmatch(
        r"(?i)(?:PT)?(\d{1,4}(?:\.\d{1,9})?) ?(?:(h)(?:ou)?r?s?|(m)[inutes]*|:(\d\d)(?::00)?)?", text
    )
    if found is None:
        if worded := [minutes for minutes, words in LENGTH_WORDS.items() if re.match(words, text.lower())]:
            return worded[0]
        if text:
            raise Fault(f"{shown(text)} is no length of an interval. Give it in minutes.")
        return 0
    is_in_hours = bool(found[2] or found[4]) or (is_in_hours and not found[3])
    return round(float(found[1]) * (60 if is_in_hours else 1)) + int(found[4] or 0)


@dataclass(frozen=True)
class Shape:
    """How a sheet is read. A row, with `constants` after its cells, gives one record for each of `picks`.

    A pick holds a position for each of `columns`.
    """

    layout: Layout
    line: int  # Of the headings: the lower, if they have two rows.
    names: tuple[str, ...]
    columns: tuple[Column, ...]
    picks: tuple[tuple[int, ...], ...]
    constants: tuple[str, ...] = ()
    measured_in: tuple[tuple[str, str], ...] = ()  # For the columns that are not in their stored measure.
    unused: frozenset[int] = frozenset()  # Columns that are passed over with no remark.
    stamp: str = ""  # Whether a time is a start or an end, if the sheet says.
    zone: str = ""  # Likewise.
    minutes: int | None = None  # What a row covers, likewise.
    titled_minutes: int = 0  # What a title says, which holds only if the times bear it out.
    timing: Timing | None = None
    numbered_minutes: int = 5  # The length of an interval that is given by its number.
    has_titled_codes: bool = False  # A title or the sheet's name holds for all rows.
    lacks_measure: bool = False  # Its quantity has an everyday name, and may be kWh as well as MWh.
    is_either: bool = False  # It is metering or forecasts, as its units will tell.
    remarks: tuple[str, ...] = ()

    @cached_property
    def targets(self) -> set[str]:
        return {column.target for column in self.columns}

    @cached_property
    def placed(self) -> dict[int, Column]:
        """The columns that are read, by position. A wide sheet has one of them in many positions."""
        found = {at: column for pick in self.picks for at, column in zip(pick, self.columns, strict=True)}
        return {at: found[at] for at in sorted(found) if at < len(self.names)}

    @property
    def outside(self) -> list[tuple[Column, str]]:
        """The cells that headings and titles give."""
        pairs = (pair for pick in self.picks for pair in zip(pick, self.columns, strict=True))
        return [
            (column, self.constants[at - len(self.names)]) for at, column in pairs if at >= len(self.names)
        ]

    @cached_property
    def headings(self) -> dict[str, str]:
        """The table's columns that the file fills, and what it calls them."""
        found = {column.target: column.header for column in self.columns}
        if "quantity" in found:
            found |= {column.target: column.header for column in self.layout.columns if column.blank}
        return {"slot": "time", **found} if "date" in found else found

    @cached_property
    def unread(self) -> list[int]:
        """The columns that may hold something of which Addcom knows nothing."""
        width = max(at for at, name in enumerate(self.names) if name or at in self.placed) + 1
        return [
            at
            for at in range(width)
            if at not in self.placed and self.names[at].upper() not in self.layout.unused
        ]

    @property
    def has_own_names(self) -> bool:
        """Whether the columns that are read have the names of the layout's template."""
        return all(squash(self.names[at]) in self.layout.known for at in self.placed)

    def warnings(self) -> list[str]:
        known, found, extra = self.layout.known, list(self.remarks), []
        absent = {name for name, column in known.items() if column.target not in self.headings}
        for at in self.unread:
            if self.names[at] and at not in self.unused:
                like = get_close_matches(squash(self.names[at]), absent, 1, 0.65)
                extra.append(shown(self.names[at]) + (f" (is it {known[like[0]].header}?)" if like else ""))
        renamed = [
            f"{shown(column.header)} as {own.header}"
            for column in self.columns
            for own in self.layout.columns
            if own.target == column.target and own.header != column.header
        ]
        if renamed:
            found.append(f"These columns were read by their meaning: {some(renamed)}")
        if extra:
            found.append(f"These columns are not part of the layout, and were not read: {some(extra)}")
        if self.layout.name == "generation" and set(known) - absent <= set(LAYOUTS["forecasts"].known):
            found.append("These columns fit Forecasts too. To load them as forecasts, state their interval")
        return found


def _heading_times(guess: Guess) -> dict[str, int]:
    """Read each time in the headings, in minutes. A midnight that follows other times ends the day."""
    found: dict[str, int] = {}
    for text in dict.fromkeys(text for one in guess.meanings for fact, text in one.says if fact == "time"):
        minutes = times.minutes_of_day(text)
        found[text] = times.DAY_MINUTES if minutes == 0 and found else minutes
    return found


def _length_shown(guess: Guess, heading_times: dict[str, int]) -> int | None:
    said = {fact for meaning in guess.meanings for fact, _ in meaning.says}
    named = [squash(guess.top.headings[at]) for at in guess.at(*TIME_PARTS)]
    is_by_hour = "hour" in guess.fields and guess.fields.isdisjoint(["interval", "time"])
    if is_by_hour or any(
        re.match("hour(end|begin|start)", name) for name in named if "interval" not in guess.fields
    ):
        return 60
    if "interval" in said and "hour" not in guess.fields:
        count = len({text for one in guess.meanings for fact, text in one.says if fact == "interval"})
        return {48: 30, 96: 15, 288: 5}.get(count)
    steps = {later - earlier for earlier, later in pairwise(sorted(heading_times.values()))}
    step = steps.pop() if len(steps) == 1 else 0
    fits = step in limits.INTERVAL_MINUTES and all(minutes % step == 0 for minutes in heading_times.values())
    return step if fits else None


class _Builder:
    def __init__(self, guess: Guess, match: Match) -> None:
        self.guess, self.match, self.line = guess, match, guess.top.line
        self.headings = guess.top.headings
        self.layout_columns = {column.header: column for column in match.layout.columns}
        self.fields = {name: target for name, target in match.fields.items() if name != "interval_end"}
        if "interval_end" in match.fields:
            self.fields |= {part: part for part in (*TIME_PARTS, "half", "zone", "duration")}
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
        """Group the columns that are read by what their headings say. Those under () are in every record."""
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
                raise Fault("The header has this column twice.", self.line, self._label(name, position))
        return groups

    def _shares_a_merged_heading(self, position: int) -> bool:
        beside = self.headings[max(position - 1, 0) : position + 2]
        shares = self.guess.hints.has_merged_cells and beside.count(self.headings[position]) > 1
        if shares:
            self.remarks.append(
                f"The columns under the merged heading {shown(self.headings[position])} were added up"
            )
        return shares

    def _label(self, name: str, position: int) -> str:
        """Name a column in messages: the file's own, unless that only differs in case and spacing."""
        if position >= len(self.headings) or self.guess.meanings[position].says:
            return name
        heading = self.headings[position]
        return name if squash(heading) == squash(name) or not heading else heading[: headings.LONGEST]

    def measured_in(self) -> dict[str, str]:
        """Find the measure of each quantity. One quantity has one measure throughout a sheet."""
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
                raise Fault(f"It is given in {measure}, but must be in {allowed[0]}.", self.line, column)
            if found.setdefault(column, measure or allowed[0]) != (measure or allowed[0]):
                raise Fault("Its columns are in different measures. Give all in one.", self.line, column)
        return found

    def column(self, name: str, position: int, has_date: bool) -> Column:
        label = self._label(name, position)
        if name == "interval_start" and has_date:
            return Column(label, cells.time_of_day, "time")
        if name == "interval_start":
            return Column(label, cells.interval, "slot")
        if name in self.layout_columns:
            column = self.layout_columns[name]
            return column if label == name else replace(column, header=label, to=column.target)
        if name == "quantity":
            own = {column: column for column in self.layout_columns if measures.allowed(column)}
            others = {k: v for k, v in STAND_FOR.get(self.match.layout.name, {}).items() if v in own}
            return Column(label, partial(_quantity_name, own | others, self.measured_in()), name)
        if name == "measure":
            return Column(label, partial(_same_measure, set(self.measured_in().values())), name, blank=True)
        if name == "zone":
            return Column(label, partial(_same_zone, _zone(self.guess)), name, blank=True)
        may_be_blank = name in (VALUE, "contract", "half", "duration")
        return Column(label, PARTS[name], name, blank=may_be_blank, dash_is_zero=name == VALUE)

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


def _timing(guess: Guess) -> tuple[Timing | None, int]:
    """Find where the rows say how long they are, and what the first of them says."""
    top = guess.top
    named = enumerate(zip(top.meanings, top.headings, strict=True))
    start = next(
        (at for at, (one, name) in named if one.field == "interval_start" or squash(name) == "from"), None
    )
    duration = next(iter(guess.at("duration")), None)
    is_in_hours = (
        duration is not None and re.search(r"(?i)hours|hrs|\bhr?\b", top.headings[duration]) is not None
    )
    for end in guess.at("time", "interval_end", "interval_start", "hour"):
        timing = Timing(end, start if start != end else None, duration, is_in_hours)
        if minutes := next(filter(None, (timing.minutes(row.cells) for row in top.rows[top.at + 1 :])), 0):
            return timing, minutes
    return None, 0


def _stamp(guess: Guess, timing: Timing | None) -> str:
    """Tell whether a time is a start or an end, if the headings or the titles say."""
    named = " ".join(guess.top.headings[at] for at in guess.at(*TIME_PARTS)).replace("_", " ")
    in_words = {stamp for stamp, words in STAMP_WORDS.items() if any(map(words.search, guess.remarks))}
    if "interval_start" in guess.fields or re.search(r"(?i)\b(begin|start)", named):
        in_words.add("start")
    elif re.search(r"(?i)\b(end|he\b|to\b)|intervalend", named) or (timing and timing.has_start):
        in_words = {"end"} if timing and timing.has_start else in_words | {"end"}
    if len(in_words) > 1:
        raise Fault(
            "Its titles and headings disagree on whether a time is a start or an end.", guess.top.line
        )
    # The market names an interval by its end, and so do its numbers for hours and intervals.
    is_the_markets = "timeinterval" in squash(named) or not guess.fields.isdisjoint(["hour", "interval"])
    is_answered = guess.answer is not None and bool(guess.answer.meanings)
    if in_words == {"start"} and not guess.fields.isdisjoint(["hour", "interval"]):
        raise Fault(
            "Hours and intervals are numbered by their ends. Give starts as times of day.", guess.top.line
        )
    return in_words.pop() if in_words else "end" if is_the_markets or is_answered else ""


def _zone(guess: Guess) -> str:
    """Find the zone that a column, a heading or a title names."""
    top = guess.top
    texts = [*(top.headings[at] for at in guess.at(*TIME_PARTS)), guess.hints.sheet_title]
    texts = [*(text.replace("_", " ") for text in texts), EXPORTED_AT.sub("", " ".join(guess.remarks))]
    named = [cell for at in guess.at("zone") for cell in top.sample(at)[:1]]
    named += [found[found.lastindex or 0] for text in texts for found in ZONE_WORDS.finditer(text)]
    return " or ".join({times.zone_named(name): name for name in named}.values())


def build(guess: Guess, match: Match) -> Shape:
    builder, top = _Builder(guess, match), guess.top
    records = builder.records()
    order = {name: position for record in reversed(records) for name, position in record.items()}
    order = dict(sorted(order.items(), key=lambda item: item[1]))
    if any(name not in (*builder.layout_columns, *builder.fields.values()) for name in order):
        raise Fault(f"Its headings do not fit the layout {match.layout.label}.", top.line)
    is_timed = "interval_end" in match.fields
    timing, said = _timing(guess) if is_timed else (None, 0)
    minutes = _length_shown(guess, builder.heading_times) if is_timed else None
    has_minutes = "minute" in map(squash, top.headings) and not (guess.answer and guess.answer.meanings)
    if minutes == 60 and "hour" in order and (has_minutes or said not in (0, 60)):
        raise Fault(
            "Hour 15 and minute 5 may be 15:05, or 14:05 in the hour that ends at 15:00."
            " Give the time in one column. If the minutes are no part of it, say what the columns are.",
            top.line,
        )
    titles = " ".join([*guess.remarks, guess.hints.sheet_title, *top.headings]).lower()
    can_be_longer = match.layout.name in ("contracts", "consumption", "forecasts")
    length = said or minutes or (guess.hints.minutes if can_be_longer else None) or 5
    if guess.answer and guess.answer.said:
        builder.remarks.insert(0, f"The columns were read as {guess.answer.said}")
    return Shape(
        match.layout,
        top.line,
        top.headings,
        columns=tuple(builder.column(name, position, "date" in order) for name, position in order.items()),
        picks=tuple(
            tuple(record[name] if name in record else builder.constant("") for name in order)
            for record in records
        ),
        constants=tuple(builder.constants),
        measured_in=tuple(
            pair for pair in builder.measured_in().items() if pair[1] != measures.allowed(pair[0])[0]
        ),
        unused=frozenset(guess.at(ASIDE)),
        stamp=_stamp(guess, timing) if is_timed else "end",
        zone=_zone(guess),
        minutes=said or minutes,
        titled_minutes=next((n for n, words in LENGTH_WORDS.items() if re.search(words, titles)), 0),
        timing=timing,
        numbered_minutes=5 if "hour" in order and length == 60 else length,
        has_titled_codes=bool(guess.constants),
        lacks_measure=any(one.field == "consumption" and not one.measure for one in guess.meanings),
        remarks=tuple(dict.fromkeys(builder.remarks)),
    )
