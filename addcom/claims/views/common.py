"""What the pages of claims share."""

from collections.abc import Mapping
from datetime import date, datetime
from urllib.parse import urlencode

import django_filters
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.cache import patch_vary_headers
from django.utils.html import format_html

from addcom.accounts.access import Request
from addcom.claims.models import Claim, State
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.filing import expiry
from addcom.core import lists
from addcom.core.glossary import IN_WORDS
from addcom.core.manila import day_of
from addcom.core.templatetags import ui
from addcom.market.rules.conditions import CONDITIONS


def own_claim(request: Request, pk: int) -> Claim:
    claim = get_object_or_404(
        Claim.objects.visible_to(request.user).select_related("participant", "calculation", "valuation"),
        pk=pk,
    )
    return expiry.catch_up_for_page(claim)


def page_number(request: Request) -> int:
    text = request.GET.get("page", "")
    return max(int(text), 1) if text.isdecimal() and len(text) < 10 else 1


def part(
    request: Request, claim: Claim, template: str, title: str, context: Mapping[str, object]
) -> HttpResponse:
    """A part that a claim's page loads by itself. Opened by its address, it is a page of its own."""
    values = {"claim": claim, "title": title, "part": template, **context}
    response = render(request, template if "HX-Request" in request.headers else "claims/part.html", values)
    patch_vary_headers(response, ["HX-Request"])
    return response


def count_url(rule: str, start: date, on: date, began: datetime | None = None) -> str:
    """The page that shows the days counted and skipped for a deadline."""
    query: dict[str, object] = {"rule": rule, "start": start, "on": on}
    return f"{reverse('deadline')}?{urlencode(query | ({'began': began.isoformat()} if began else {}))}"


def due_link(last_day: date, url: str) -> str:
    return format_html('<a class="due" href="{}" title="See the days counted">{}</a>', url, ui.due(last_day))


def claim_due_link(claim: Claim) -> str:
    step, began = (
        ("documents", claim.received_at) if claim.state == State.FILED else ("decision", claim.submitted_at)
    )
    assert claim.due and began
    if step == "documents" and claim.extended_from:  # Its page knows which of two periods ends later.
        return due_link(claim.due, f"{claim.get_absolute_url()}#deadlines")
    return due_link(
        claim.due, count_url(parameter_for(step, claim.condition), day_of(began), claim.rules_day, began)
    )


class ConditionColumn(lists.Column):
    def render(self, value: str) -> str:
        return ui.term(value)


def condition_filter() -> django_filters.ChoiceFilter:
    return django_filters.ChoiceFilter(
        label="Condition",
        choices=[(name, f"{name}: {IN_WORDS[name]}") for name in CONDITIONS],
        empty_label="Any",
    )
