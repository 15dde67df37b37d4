"""What staff can do about an announced event, and about a message that could not be read."""

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import stamp
from addcom.core.words import checked_text
from addcom.market import current, ingest
from addcom.market.events import announced
from addcom.market.models import Advisory, AdvisoryEvent, EventReview, Import, RecordedEvent, RegionDay
from addcom.market.rules import advisories, runs
from addcom.market.rules.events import CONDITION, Timeline
from addcom.market.rules.intervals import describe, end_time, slot_before, trading_day
from addcom.market.rules.runs import Run
from addcom.market.signals import data_changed

Verdict = EventReview.Verdict
CHANGED = "A newer advisory, or a colleague, has changed this event. Look at it again."
HEADER = ["condition", "region", "first_interval", "last_interval", "reference"]


def in_words(region: str, first: int, last: int | None) -> str:
    when = f"from {describe(first, first)}" if last is None else describe(first, last)
    return f"{region.title()}, {when}"


def contradicted(timeline: Timeline, region: str, first: int, last: int) -> list[Run]:
    """Find the intervals that the final prices show not to have been administered."""
    priced = runs.intersect([(first, last)], timeline.priced(region))
    return runs.subtract(priced, timeline.events.get((CONDITION, region), []))


def require_recordable(condition: str, region: str, first: int, last: int) -> None:
    """Refuse an event that is still to come, or that would not be known by these times once recorded."""
    if last < first:
        raise Invalid("The last interval is before the first.")
    if last > slot_before(clock.now()) + 1:
        raise Invalid("The last interval has not begun yet. Record an event once it has ended.")
    others = RecordedEvent.objects.exclude(condition=condition, region=region, first=first)
    recorded = [*others.values_list("condition", "region", "first", "last"), (condition, region, first, last)]
    timeline = Timeline(
        RegionDay.objects.filter(region=region).values_list("region", "day", "marks"), recorded
    )
    whole = timeline.event_at(condition, region, first)
    if whole and whole != (first, last):
        beyond = runs.subtract([whole], [(first, last)])
        if runs.intersect(beyond, timeline.recorded[condition, region]):
            why = "An event that was recorded earlier goes on beyond these times. Withdraw its import first."
        else:
            why = (
                f"The final prices are flagged {condition} beyond these times, and units were paid at them. "
                "If the flags are wrong, load the revised prices."
            )
        raise Refusal(f"Nothing was recorded: the event would still be {in_words(region, *whole)}. {why}")


def confirm(event: AdvisoryEvent, by: User) -> None:
    """Record it as it was announced. From then on it entitles, and its filing deadline is firm."""
    require(by, Role.STAFF)
    if event.last is None or event.last > slot_before(clock.now()) + 1:
        raise Refusal("This event has not ended yet. If you know its end, correct it.")
    ordinary = contradicted(current.timeline(), event.region, event.first, event.last)
    if ordinary:
        raise Refusal(
            f"The final prices were not administered in {in_words(event.region, *ordinary[0])}, and"
            " confirming would override them. If the prices are wrong, correct the event and say why."
        )
    _record(event, by, Verdict.CONFIRMED, event.region, event.first, event.last, "")


def correct(event: AdvisoryEvent, by: User, region: str, first: int, last: int | None, reason: str) -> None:
    """Correct an event. With its `last` interval it is recorded; without, it stays provisional."""
    require(by, Role.STAFF)
    reason = checked_text(reason, needed="Say where the true times come from.")
    if last is not None and last > slot_before(clock.now()) + 1:
        raise Invalid("The last interval has not begun yet. Leave it empty while the event goes on.")
    if last is not None:
        require_recordable(CONDITION, region, first, last)
        _record(event, by, Verdict.CORRECTED, region, first, last, reason)
        return
    if event.last is not None:
        raise Invalid("A message has ended this event, so give its last interval too.")
    if (region, first) == (event.region, event.first):
        raise Invalid("That is what the advisories say. Change the region or the start, or give the end.")
    stated = (event.review.region, event.review.first) if event.review else (event.region, event.first)
    messages, moved = announced.stored_messages(), announced.corrected_starts()
    assembled = advisories.assemble(messages, current.advised_days(), moved | {stated: (region, first)})
    with writing():
        if (
            Advisory.objects.filter(loaded=True).count() != len(messages)
            or announced.corrected_starts() != moved
        ):
            raise Refusal(CHANGED)
        review = _review(event, by, Verdict.CORRECTED, reason, f"to {in_words(region, first, None)}")
        review.true_region, review.true_first = region, first
        review.save()
        _signal(announced.Update(messages, {}, assembled).apply())


@writing()
def dismiss(event: AdvisoryEvent, by: User, reason: str) -> None:
    require(by, Role.STAFF)
    _review(event, by, Verdict.DISMISSED, checked_text(reason, needed="Say why this was no event."))


@writing()
def restore(event: AdvisoryEvent, by: User) -> None:
    """Undo a dismissal. A start that staff had corrected stays corrected."""
    require(by, Role.STAFF)
    review = EventReview.objects.filter(pk=event.review_id or 0, verdict=Verdict.DISMISSED).first()
    if review is None:
        raise Refusal("This event is not dismissed.")
    if review.true_first is None:
        review.delete()
    else:
        review.verdict = Verdict.CORRECTED
        review.save()
    text = f"Restored the event announced for {in_words(event.region, event.first, event.last)}"
    audit.record(by, event, "restore", text, internal=True)
    _signal([announced.extent(event)])


@writing()
def mark_read(message: Advisory, by: User) -> None:
    require(by, Role.STAFF)
    if Advisory.objects.for_staff().filter(pk=message.pk).update(handled_at=clock.now()):
        audit.record(by, message, "read", f"Dealt with the advisory {message.number}", internal=True)


def _record(
    event: AdvisoryEvent, by: User, verdict: Verdict, region: str, first: int, last: int, reason: str
) -> None:
    def review(record: Import) -> None:
        change = f"to {in_words(region, first, last)}" if verdict == Verdict.CORRECTED else ""
        _review(event, by, verdict, reason, change, record)

    numbers = ", ".join(event.messages.order_by("sent_at").values_list("number", flat=True)[:8])
    row = [CONDITION, region, stamp(end_time(first)), stamp(end_time(last)), f"Advisories {numbers}"]
    name = f"{CONDITION} event in {region.title()}, {verdict} by {by}"
    ingest.load_rows(name, HEADER, [row], by=by, then=review)


def _review(
    event: AdvisoryEvent,
    by: User,
    verdict: Verdict,
    reason: str,
    change: str = "",
    record: Import | None = None,
) -> EventReview:
    """Store a review under the write lock, unless the event is no longer as the reviewer saw it."""
    as_seen = AdvisoryEvent.objects.standing().filter(pk=event.pk, last=event.last, review=event.review_id)
    if not as_seen.exists():
        raise Refusal(CHANGED)
    review = event.review or EventReview.objects.filter(region=event.region, first=event.first).first()
    review = review or EventReview(region=event.region, first=event.first)
    review.verdict, review.reason, review.recorded = verdict, reason, record
    review.by, review.at = by, clock.now()
    review.save()
    AdvisoryEvent.objects.filter(pk=event.pk).update(review=review)
    Advisory.objects.for_staff().filter(events=event).update(handled_at=clock.now())
    text = f"{verdict.label} the event announced for {in_words(event.region, event.first, event.last)}"
    audit.record(
        by, event, verdict.value, f"{text}, {change}" if change else text, reason=reason, internal=True
    )
    _signal([announced.extent(event)])
    return review


def _signal(extents: list[Run]) -> None:
    for first, last in runs.merge(extents):
        data_changed.send(sender=None, table="advisories", first=trading_day(first), last=trading_day(last))
