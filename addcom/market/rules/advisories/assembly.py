"""Putting the messages together, in the order in which they were sent, whichever file held them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta

from addcom.market.rules import runs
from addcom.market.rules.advisories import statements
from addcom.market.rules.advisories.statements import End, Reading, Start
from addcom.market.rules.advisories.wording import Message
from addcom.market.rules.intervals import PER_DAY, clock_time, describe
from addcom.market.rules.runs import Run

RESENT_WITHIN = timedelta(hours=1)  # A message sent again this soon, with another time, mends the first.
CORRECTED_WITHIN = timedelta(hours=30)
HOUR = PER_DAY // 24  # In slots, as are the next three.
LARGEST_SLIP = 13 * HOUR  # A correction can turn morning into evening.
STILL_THE_SAME = 6 * HOUR  # A second start this soon, with no lifting between, is of the same event.
LONGEST_UNHEARD = 3 * PER_DAY  # An intervention lasts longer only if every day's advisories are loaded.
Place = tuple[str, int]  # A region and a first interval.


@dataclass(eq=False)
class Announced:
    region: str
    first: int
    last: int | None
    started_by: Message
    is_suspension: bool = False
    ended_by: Message | None = None  # None while it is open, or if its first message gave its end.
    end_is_exact: bool = True
    messages: list[Message] = field(default_factory=list)
    former_firsts: set[int] = field(default_factory=set)  # Those that were corrected.
    former_lasts: set[int] = field(default_factory=set)

    def move_start(self, first: int) -> None:
        self.former_firsts.add(self.first)
        self.first = first


@dataclass
class Assembled:
    events: list[Announced]
    doubts: dict[Message, str]  # What staff must read, and why.


class Assembler:
    def __init__(self, advised: list[Run], moved: Mapping[Place, Place]) -> None:
        self.advised, self.moved = advised, moved
        self.events: list[Announced] = []
        self.doubts: dict[Message, list[str]] = defaultdict(list)
        self.readings: dict[Message, Reading] = {}
        self.unplaced: list[tuple[Message, Start]] = []  # Starts whose sentence names no region.
        self.unmatched: list[tuple[Message, End]] = []  # Ends of no known event.
        self.drills: list[Start] = []
        self.drill_ends: list[tuple[Message, End]] = []

    def doubt(self, message: Message, reason: str) -> None:
        if reason and reason not in self.doubts[message]:
            self.doubts[message].append(reason)

    def of(self, region: str) -> list[Announced]:
        """Latest first."""
        return sorted((event for event in self.events if event.region == region), key=lambda e: -e.first)

    def take(self, message: Message) -> None:
        reading = self.readings[message] = statements.read(message)
        self.doubt(message, reading.doubt)
        if reading.is_drill:
            self.drills += [replace(s, region=s.region or message.addressed_to) for s in reading.starts]
            self.drill_ends += [(message, end) for end in reading.ends]
            return
        if reading.is_retraction:
            self._retract(message, reading)
            return
        for start in reading.starts:
            ends = [end for end in reading.ends if end.region == start.region]
            is_recalled = ends and start.first < ends[0].resumption and self._open_before(message, ends[0])
            if not is_recalled or reading.is_correction:
                self._start(message, start)
        for end in reading.ends:
            self._end(message, end)

    def _open_before(self, message: Message, end: End) -> bool:
        events = self.of(end.region or message.addressed_to)
        return any(e.last is None and 0 < end.resumption - e.first <= PER_DAY for e in events)

    def _drop(self, event: Announced, message: Message, why: str) -> None:
        self.events.remove(event)
        start = describe(event.first, event.first)
        self.doubt(message, f"{why} So no event is shown for {event.region.title()} from {start}.")

    def _retract(self, message: Message, reading: Reading) -> None:
        firsts = {start.first for start in reading.starts}
        for region in reading.regions:
            for event in self.of(region)[:1]:
                is_recent = message.sent_at - event.started_by.sent_at <= CORRECTED_WITHIN
                is_named = event.first in firsts or not (firsts or reading.ends)
                is_of_a_lifting = "lift" in message.body or "resum" in message.body
                if is_recent and is_named and event.ended_by is None and not is_of_a_lifting:
                    self._drop(event, message, "It takes an announcement back.")
        if not self.doubts[message]:
            self.doubt(message, "It seems to take a message back, but not clearly which.")

    def _start(self, message: Message, start: Start) -> None:
        if not start.region:
            self._start_unplaced(message, start)
            return
        region, first = self.moved.get((start.region, start.first), (start.region, start.first))
        start, reading = replace(start, region=region, first=first), self.readings[message]
        if any((drill.region, drill.first) == (region, first) for drill in self.drills):
            self.doubt(message, "A message marked as a drill names the same interval.")
            return
        event = self._restated(message, start)
        if event is None:
            event = Announced(region, first, start.last, message, reading.is_suspension)
            self._begin(event, message)
        elif start.last is not None and (reading.is_correction or event.ended_by is None):
            is_a_range = start.last != start.first or "only" in message.body
            event.last = start.last if is_a_range or event.last is not None else None
        event.messages.append(message)
        self.doubt(message, start.caution)

    def _start_unplaced(self, message: Message, start: Start) -> None:
        events = self.of(message.addressed_to)
        is_known = any(event.first == start.first for event in events)
        is_mended = self.readings[message].is_correction and events and events[0].last is None
        if is_known or is_mended:
            self._start(message, replace(start, region=message.addressed_to))
        else:
            self.unplaced.append((message, start))

    def _restated(self, message: Message, start: Start) -> Announced | None:
        """The event that this start repeats or corrects, brought up to date."""
        is_correction, events = self.readings[message].is_correction, self.of(start.region)
        for event in events:
            repeats_a_slip = start.first in event.former_firsts and not is_correction
            if start.first == event.first or repeats_a_slip:
                return event
        for event in events:
            if event.started_by == message:  # One message can list several intervals.
                continue
            if is_correction and self._is_corrected_by(event, message, start):
                if event.last is not None and (start.first > event.last or event.last == event.first):
                    event.last = start.last
                event.move_start(start.first)
                return event
            if self._goes_on_at(event, message, start):
                self._reconcile(event, message, start)
                return event
        return None

    def _is_corrected_by(self, event: Announced, message: Message, start: Start) -> bool:
        was_lifted_before = event.ended_by is not None and start.first > (event.last or 0)
        is_recent = message.sent_at - event.started_by.sent_at <= CORRECTED_WITHIN
        return is_recent and abs(start.first - event.first) < LARGEST_SLIP and not was_lifted_before

    def _goes_on_at(self, event: Announced, message: Message, start: Start) -> bool:
        ahead = start.first - event.first
        if event.last is not None and start.first > event.last:
            return False
        if ahead > HOUR and self._unread_since(event, message):
            return False
        return -HOUR <= ahead <= STILL_THE_SAME

    def _reconcile(self, event: Announced, message: Message, start: Start) -> None:
        """Two starts for one event, and neither calls itself a correction."""
        is_later = start.first > event.first
        is_a_part = is_later and start.last is not None and event.last is not None
        if start.caution or is_a_part:
            return
        earlier = clock_time(event.first)
        if is_later and message.sent_at - event.started_by.sent_at > RESENT_WITHIN:
            self.doubt(message, f"The event had started at {earlier}, which was kept.")
        else:
            self.doubt(message, f"An earlier message gave {earlier}. This one was taken as correcting it.")
            event.move_start(start.first)

    def _begin(self, event: Announced, message: Message) -> None:
        reading = self.readings[message]
        for other in list(self.events) if reading.is_correction else []:
            is_alike = other.first == event.first or other.started_by.addressed_to == event.region
            if (
                is_alike
                and not other.ended_by
                and self._was_misnamed(other.region, other.started_by, message)
            ):
                self._drop(other, message, "It was taken as correcting the region of an earlier message.")
        for earlier in self.of(event.region)[:1]:
            if earlier.last is None and earlier.first < event.first:
                self.doubt(earlier.started_by, "No message lifts this event, though a later one has started.")
        self.events.append(event)
        for lifting, end in list(self.unmatched):  # A start can be announced after its own end.
            if end.region == event.region and 0 < end.resumption - event.first <= PER_DAY:
                self.unmatched.remove((lifting, end))
                self._end(lifting, end)

    def _was_misnamed(self, region: str, earlier: Message, correction: Message) -> bool:
        """Whether a correction that leaves `region` out is of this message, which named that region."""
        reading = self.readings[correction]
        if region in reading.regions or correction.sent_at - earlier.sent_at > 3 * RESENT_WITHIN:
            return False
        same_readers = earlier.addressed_to in (correction.addressed_to, *reading.regions)
        return region in reading.ruled_out or same_readers

    def _end(self, message: Message, end: End) -> None:
        region, last = end.region or message.addressed_to, end.resumption - 1
        event = next((event for event in self.of(region) if event.first <= last), None)
        if event is None or not self._is_ended_by(event, message, end):
            suspensions = (
                e for e in self.of(region) if e.is_suspension and e.last is None and e.first <= last
            )
            event = next(suspensions, None) or self._placed_by(end.region, last)
        if event is None:
            self.unmatched.append((message, end))
            return
        event.messages.append(message)
        is_news = last != event.last and (end.exact or event.last is None or not event.end_is_exact)
        is_correction = self.readings[message].is_correction
        if is_news and (last not in event.former_lasts or is_correction):
            if event.last is None and is_correction:
                self._reopen_misnamed(message, last)
            if event.ended_by and event.last is not None:
                event.former_lasts.add(event.last)
                if event.end_is_exact and not is_correction:
                    self.doubt(
                        message, "An earlier message gave another end. This one was taken as correcting it."
                    )
            event.last, event.ended_by, event.end_is_exact = last, message, end.exact
            self.doubt(message, end.caution)
        elif last == event.last and end.exact:
            event.ended_by, event.end_is_exact = event.ended_by or message, True
        if last - event.first > PER_DAY and not event.is_suspension:
            self.doubt(message, "The event that it ends lasted more than a day. Check that it was unbroken.")

    def _is_ended_by(self, event: Announced, message: Message, end: End) -> bool:
        last = end.resumption - 1
        if event.last is None:
            unheard = runs.subtract([(event.first, last - 1)], self.advised)
            if event.is_suspension or last - event.first <= PER_DAY // 2:
                return True
            return not self._unread_since(event, message) and not (
                unheard and last - event.first > LONGEST_UNHEARD
            )
        if last == event.last or last in event.former_lasts:
            return True
        if event.ended_by is None:
            return last - event.first <= PER_DAY // 2 and not self._unread_since(event, message)
        since = message.sent_at - event.ended_by.sent_at
        if self.readings[message].is_correction:
            return since <= CORRECTED_WITHIN
        return since <= RESENT_WITHIN and not self._unread_since(event, message)

    def _unread_since(self, event: Announced, message: Message) -> bool:
        """Whether a message that could not be read may have ended this event, or started another."""
        unplaced = {earlier for earlier, _ in self.unplaced}
        return any(
            event.messages[-1].sent_at < other.sent_at < message.sent_at
            and event.region in (reading.regions or (other.addressed_to,))
            and (
                other in unplaced
                or (reading.doubt and "remain" not in other.body and "still" not in other.body)
            )
            for other, reading in self.readings.items()
        )

    def _placed_by(self, region: str, last: int) -> Announced | None:
        """A start that named no region is sure once a lifting names the region that it was sent to."""
        for message, start in reversed(self.unplaced):
            if message.addressed_to == region and 0 <= last - start.first <= PER_DAY:
                self.unplaced.remove((message, start))
                self._start(message, replace(start, region=region))
                return next((event for event in self.of(region) if message in event.messages), None)
        return None

    def _reopen_misnamed(self, correction: Message, last: int) -> None:
        for other in self.events:
            lifting = other.ended_by
            if lifting and other.last == last and self._was_misnamed(other.region, lifting, correction):
                other.last = other.ended_by = None
                other.messages.append(correction)
                self.doubt(correction, f"It was taken to mean that {other.region.title()} has not resumed.")

    def finish(self) -> Assembled:
        for event in [event for event in self.events if event.last is None]:
            self._question_open(event)
        for message, start in self.unplaced:
            twins = [e for e in self.of(message.addressed_to) if e.first == start.first]
            if twins:
                twins[0].messages.append(message)
            else:
                self.doubt(message, "Its sentence names no region.")
        for message, _ in self.unmatched:
            self.doubt(message, "It ends an event whose start is in no message that could be read.")
        doubts = {message: " ".join(reasons) for message, reasons in self.doubts.items() if reasons}
        return Assembled(_joined(self.events), doubts)

    def _question_open(self, event: Announced) -> None:
        """An event that nothing lifts may have been a drill, or a slip for the region next to it."""
        rehearsed = any(
            d.region == event.region and abs(d.first - event.first) < PER_DAY for d in self.drills
        )
        for message, end in [] if rehearsed else self.drill_ends:
            if (
                end.region or message.addressed_to
            ) == event.region and 0 < end.resumption - event.first <= PER_DAY:
                self.doubt(message, "It is marked as a drill, but the start that it would lift is not.")
        sent_to = {message.addressed_to for message in event.messages}
        named = {region for message in event.messages for region in self.readings[message].regions}
        if len(sent_to) == 1 and not sent_to & named and event.region in named:
            for twin in self.of(sent_to.pop()):
                if twin.first == event.first and twin.started_by.sent_at > event.started_by.sent_at:
                    why = f"It was sent to {twin.region.title()}, and then again with that region's name."
                    self._drop(event, event.started_by, why)
                    return


def _joined(events: list[Announced]) -> list[Announced]:
    """An event is an unbroken run, so those that touch are one."""
    joined: list[Announced] = []
    for event in sorted(events, key=lambda event: (event.region, event.first)):
        before = joined[-1] if joined and joined[-1].region == event.region else None
        if before and (
            before.first == event.first or (before.last is not None and event.first <= before.last + 1)
        ):
            before.last = None if event.last is None else max(event.last, before.last or event.last)
            before.messages += event.messages
        else:
            joined.append(event)
    for event in joined:
        event.messages = sorted(set(event.messages), key=lambda message: (message.sent_at, message.number))
    return sorted(joined, key=lambda event: (event.first, event.region))


def assemble(
    messages: Iterable[Message], advised: list[Run], moved: Mapping[Place, Place] | None = None
) -> Assembled:
    """`advised` holds the days whose advisories are loaded, and `moved` the starts that staff corrected."""
    assembler = Assembler(advised, moved or {})
    for message in sorted(set(messages), key=lambda message: (message.sent_at, message.number, message.text)):
        assembler.take(message)
    return assembler.finish()
