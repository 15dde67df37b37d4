"""Each announced event beside its messages, and the messages that a person must read."""

from dataclasses import dataclass

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Prefetch, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.core import clock
from addcom.core.errors import Refusal
from addcom.core.web import bound, form_page
from addcom.market import current
from addcom.market.events import reviews
from addcom.market.forms import CorrectEventForm, DismissEventForm
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Advisory, AdvisoryEvent, EventReview, Import, UnitVersion
from addcom.market.rules import runs
from addcom.market.rules.events import CONDITION, Timeline
from addcom.market.rules.intervals import describe, end_time

PAGE_SIZE = 15


@dataclass(frozen=True)
class Shown:
    event: AdvisoryEvent
    status: str
    tone: str
    note: str
    is_provisional: bool = False

    @property
    def title(self) -> str:
        return reviews.in_words(self.event.region, self.event.first, self.event.last)


def _shown(event: AdvisoryEvent, timeline: Timeline, is_provisional: bool) -> Shown:
    review = event.review
    if review and review.verdict == EventReview.Verdict.DISMISSED:
        return Shown(event, "Dismissed", "", f"By {review.by}: {review.reason}")
    if review and review.recorded and review.is_recorded:
        when = describe(review.recorded.first or event.first, review.recorded.last or event.first)
        note = f"Recorded by {review.by} as {when}. {review.reason}"
        return Shown(event, review.get_verdict_display(), "good", note)
    if is_provisional and event.last is None:
        mended = f" {review.by} corrected its start: {review.reason}" if review and review.true_first else ""
        return Shown(event, "Not lifted yet", "warn", f"No loaded message ends it.{mended}", True)
    if is_provisional:
        return Shown(event, "Provisional", "warn", "Owners see it as a possible entitlement.", True)
    extent = [(event.first, event.last or event.first)]
    firm = [
        run for run in timeline.events.get((CONDITION, event.region), []) if runs.intersect([run], extent)
    ]
    is_recorded = runs.intersect(timeline.recorded.get((CONDITION, event.region), []), extent)
    status = "Replaced by a recorded event" if is_recorded else "Replaced by final prices"
    if firm == extent:
        return Shown(event, status, "good", "The intervals are the same.")
    differing = "; ".join(describe(*run) for run in firm) or "no event"
    return Shown(event, status, "info", f"What counts instead: {differing}.")


def _events(request: Request) -> QuerySet[AdvisoryEvent]:
    in_order = Prefetch("messages", Advisory.objects.order_by("sent_at", "number"))
    found = AdvisoryEvent.objects.visible_to(request.user).select_related("review__by", "review__recorded")
    return found.prefetch_related(in_order).order_by("-first", "region")


@roles(*OPERATORS)
def advisory_list(request: Request) -> HttpResponse:
    timeline = current.timeline()
    provisional = {(event.region, event.announced) for event in current.provisional_events(timeline)}
    starts = AdvisoryEvent.objects.values_list("pk", "region", "first")
    to_check = {pk for pk, region, first in starts if (region, first) in provisional}
    show_all = request.GET.get("show") == "all"
    events = _events(request) if show_all else _events(request).filter(pk__in=to_check)
    page = Paginator(events, PAGE_SIZE).get_page(request.GET.get("page"))
    newest = Import.objects.current().filter(table="advisories", last__isnull=False).order_by("last").last()
    context = {
        "title": "Advisories",
        "unread": Advisory.objects.visible_to(request.user)
        .for_staff()
        .prefetch_related("events")
        .order_by("-sent_at"),
        "page": page,
        "shown": [_shown(event, timeline, event.pk in to_check) for event in page],
        "without_region": UnitVersion.objects.on(clock.today()).registered().filter(region="").count(),
        "show_all": show_all,
        "to_check": len(to_check),
        "in_all": len(starts),
        "newest": newest and newest.last_day,
    }
    return render(request, "market/advisories.html", context)


def _event(request: Request, pk: int) -> AdvisoryEvent:
    """A form carries the end that its page showed, since a message may have moved it since."""
    event = get_object_or_404(_events(request), pk=pk)
    if request.method == "POST" and request.POST.get("seen", str(event.last)) != str(event.last):
        raise Refusal(reviews.CHANGED)
    return event


@require_POST
@roles(Role.STAFF)
def confirm(request: Request, pk: int) -> HttpResponse:
    reviews.confirm(_event(request, pk), request.user)
    messages.success(request, "The event is confirmed and recorded. Entitlements follow in a moment.")
    return redirect("advisories")


@require_POST
@roles(Role.STAFF)
def restore(request: Request, pk: int) -> HttpResponse:
    reviews.restore(_event(request, pk), request.user)
    messages.success(request, "The event is restored.")
    return redirect("advisories")


@roles(Role.STAFF)
def correct(request: Request, pk: int) -> HttpResponse:
    event = _event(request, pk)
    initial = {
        "region": event.region,
        "first": end_time(event.first),
        "last": event.last and end_time(event.last),
    }
    return form_page(
        request,
        CorrectEventForm(initial=initial, **bound(request)),
        lambda data: reviews.correct(event, request.user, **data),
        title=f"Correct the event: {reviews.in_words(event.region, event.first, event.last)}",
        lead="With its last interval, it becomes a recorded event: it entitles the units that were"
        " dispatched, overrides the price flags and starts the filing deadline.",
        button="Save the correction",
        back=reverse("advisories"),
        done="The event is corrected.",
        template="market/review_event.html",
        event=event,
    )


@roles(Role.STAFF)
def dismiss(request: Request, pk: int) -> HttpResponse:
    event = _event(request, pk)
    return form_page(
        request,
        DismissEventForm(**bound(request)),
        lambda data: reviews.dismiss(event, request.user, data["reason"]),
        title=f"Dismiss the event: {reviews.in_words(event.region, event.first, event.last)}",
        lead="Owners stop seeing it as a possible entitlement. Claims already filed stay as they are."
        " You can restore it.",
        button="Dismiss the event",
        back=reverse("advisories"),
        done="The event is dismissed.",
        template="market/review_event.html",
        event=event,
    )


@require_POST
@roles(Role.STAFF)
def mark_read(request: Request, pk: int) -> HttpResponse:
    reviews.mark_read(get_object_or_404(Advisory.objects.visible_to(request.user), pk=pk), request.user)
    return redirect("advisories")
