"""Keeping the announced events in step with the advisories that are loaded, and telling staff."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from django.urls import reverse

from addcom.accounts import notices
from addcom.core.manila import MANILA
from addcom.core.words import counted, listed
from addcom.market import current, store
from addcom.market.models import Advisory, AdvisoryEvent, EventReview, Import
from addcom.market.rules import advisories, runs
from addcom.market.rules.advisories import Announced, Assembled, Message
from addcom.market.rules.advisories.assembly import Place
from addcom.market.rules.intervals import describe, last_slot, slot_before, trading_day
from addcom.market.rules.runs import Run


def digest(message: Message) -> str:
    return hashlib.sha256(
        f"{message.sent_at:%Y%m%d%H%M%S} {message.number} {message.text}".encode()
    ).hexdigest()


def stored_messages() -> list[Message]:
    rows = Advisory.objects.filter(loaded=True).values_list("sent_at", "number", "text")
    return [Message(at.astimezone(MANILA).replace(tzinfo=None), number, text) for at, number, text in rows]


def corrected_starts() -> dict[Place, Place]:
    reviews = EventReview.objects.all()
    return {
        (review.region, review.first): review.place for review in reviews if review.true_first is not None
    }


@dataclass
class Update:
    """What the messages now say. `sources` holds the import of each one that was read afresh."""

    messages: list[Message]
    sources: dict[Message, Import]
    assembled: Assembled

    def apply(self) -> list[Run]:
        """Call it under the write lock. Returns the extents, old and new, of the events that changed."""
        rows, in_doubt = self._save_messages()
        stored = {(row.region, row.first): row for row in AdvisoryEvent.objects.all()}
        reviews = {review.place: review.pk for review in EventReview.objects.order_by("pk")}
        changed: list[Run] = []
        links, new = set(), []
        for event in self.assembled.events:
            row = stored.pop((event.region, event.first), None)
            review = reviews.get((event.region, event.first))
            if row is None:
                row = AdvisoryEvent.objects.create(
                    region=event.region, first=event.first, last=event.last, review_id=review
                )
                changed.append(extent(row))
                new.append(event)
            elif (row.last, row.review_id) != (event.last, review):
                changed.append(extent(row))
                row.last, row.review_id = event.last, review
                row.save()
                changed.append(extent(row))
            links |= {(row.pk, rows[message].pk) for message in event.messages}
        AdvisoryEvent.objects.filter(pk__in=[row.pk for row in stored.values()]).delete()
        _save_links(links)
        _tell_staff([event for event in new if (event.region, event.first) not in reviews], in_doubt)
        return changed + [extent(row) for row in stored.values()]

    def _save_messages(self) -> tuple[dict[Message, Advisory], list[Advisory]]:
        """Store the messages, and return their rows and those that staff must now read."""
        stored = {row.digest: row for row in Advisory.objects.defer("text")}
        rows, in_doubt = {}, []
        for message in self.messages:
            row = stored.pop(digest(message), None)
            doubt, source = self.assembled.doubts.get(message, ""), self.sources.get(message)
            if row is None:
                sent_at = message.sent_at.replace(tzinfo=MANILA)
                row = Advisory(
                    digest=digest(message), sent_at=sent_at, number=message.number, text=message.text
                )
            if doubt and doubt != row.doubt:
                row.handled_at = None
                in_doubt.append(row)
            state = True, doubt, source.pk if source else row.source_id
            if state != (row.loaded, row.doubt, row.source_id):
                row.loaded, row.doubt, row.source_id = state
                if row.pk:
                    row.save(update_fields=["loaded", "doubt", "source", "handled_at"])
            rows[message] = row
        Advisory.objects.bulk_create([row for row in rows.values() if row.pk is None])
        Advisory.objects.filter(pk__in=[row.pk for row in stored.values() if row.loaded]).update(loaded=False)
        return rows, in_doubt


def extent(event: AdvisoryEvent) -> Run:
    """Give the slots that an event may cover. An open one reaches to the last day with advisories."""
    if event.last is not None:
        return event.first, event.last
    heard = [last for first, last in current.advised_days() if first <= event.first + 1]
    return event.first, max([last_slot(trading_day(event.first)), *heard])


def _save_links(links: set[tuple[int, int]]) -> None:
    through = AdvisoryEvent.messages.through
    stored = {(event, message): pk for pk, event, message in through.objects.values_list()}
    through.objects.filter(pk__in=[pk for link, pk in stored.items() if link not in links]).delete()
    through.objects.bulk_create(
        through(advisoryevent_id=event, advisory_id=message) for event, message in links - stored.keys()
    )


def _key(kind: str, parts: Iterable[object]) -> str:
    return f"{kind}:{hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:32]}"


def _tell_staff(new: list[Announced], in_doubt: list[Advisory]) -> None:
    page = reverse("advisories")
    if new:
        starts = [f"{event.region.title()} from {describe(event.first, event.first)}" for event in new]
        notices.notify(
            notices.staff(),
            _key("announced", starts),
            f"The System Operator announced {counted(len(new), 'intervention')}",
            f"{listed(starts, at_most=5)}. Check each against its messages: confirm, correct or dismiss it.",
            page,
        )
    if in_doubt:
        notices.notify(
            notices.staff(),
            _key("advisories-in-doubt", [(row.digest, row.doubt) for row in in_doubt]),
            f"Read {counted(len(in_doubt), 'advisory', 'advisories')} that Addcom could not read for sure",
            "An intervention that nobody records gives its claimants no warning of their deadline.",
            page,
        )


def plan(reader: store.Reader, days: list[Run]) -> Update:
    """Read the advisories of these days again."""
    days = runs.merge(days)
    sources: dict[Message, int] = {}
    for first, last in days:
        reader.view("advisories", first, last, sources=True)
        found = reader.sql("SELECT sent_at, number, text, src FROM advisories")
        held = {Message(sent_at, number, text): source for sent_at, number, text, source in found.fetchall()}
        sources |= {message: held[message] for message in advisories.of_interest(held)}
    records = Import.objects.defer("units").in_bulk(sources.values())

    def is_read_again(message: Message) -> bool:
        slot = slot_before(message.sent_at) + 1
        return any(first <= slot <= last for first, last in days)

    messages = [message for message in stored_messages() if not is_read_again(message)] + list(sources)
    assembled = advisories.assemble(messages, current.advised_days(), corrected_starts())
    return Update(messages, {message: records[number] for message, number in sources.items()}, assembled)
