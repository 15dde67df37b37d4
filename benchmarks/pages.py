"""Each role's first page and a claim's page, with a year of claims and entitlements.

The peer is a bare Django page with one query, behind the same sign-in and middleware. Pages are requested in
the process. The claim that is opened is the demo's, under review; the other rows are written straight to the
database. One participant owns a tenth of them.
"""

import random
import statistics
import time
from datetime import timedelta
from typing import Any
from uuid import uuid4

from benchmarks.harness import Bench

CLAIMS, UNIT_DAYS_A_DAY, ROUNDS = 12 * 150, 100, 60
STATES = ["settled"] * 14 + ["approved", "billing", "disapproved", "lapsed", "filed", "under_review"]
PEER = "bare page"


def fill(claims: int, rows_a_day: int) -> None:
    from addcom import demo
    from addcom.accounts.models import AuditEntry, Organisation
    from addcom.breaches.models import Breach
    from addcom.claims.models import Claim, Entitlement, Span
    from addcom.core import clock
    from addcom.market.rules.intervals import first_slot, period_of

    demo.seed()
    chance, now, today = random.Random(1), clock.now(), clock.today()
    owners = [Organisation.objects.create(code=f"P{n}") for n in range(270)]
    owners += [Organisation.objects.get(code="DEMO_POWER")] * 30
    rows, spans, entries, breaches, entitlements = [], [], [], [], []
    for pk in range(1000, 1000 + claims):
        day, state = today - timedelta(days=chance.randrange(365)), chance.choice(STATES)
        due, owner = today + timedelta(days=chance.randrange(1, 60)), chance.choice(owners)
        times = dict.fromkeys(["received_at", "opened_at", "submitted_at"], now)
        dates = {"documents_due": due, "decision_due": due, "due": due if state in STATES[-2:] else None}
        named = {
            "reference": f"AC-{pk:06}",
            "units": f"UNIT_{pk}",
            "period": period_of(day),
            "filing": uuid4(),
        }
        rows.append(
            Claim(
                pk=pk,
                participant=owner,
                condition="MOT",
                state=state,
                rules_day=day,
                amount=1000,
                calculated_version=1,
                **times,
                **dates,
                **named,
            )
        )
        for first in range(first_slot(day), first_slot(day) + 30, 10):
            spans.append(
                Span(claim_id=pk, unit=f"UNIT_{pk}", day=day, first=first, last=first + 5, held=True)
            )
            entries.append(AuditEntry(at=now, recorded_at=now, subject=f"claim:{pk}"))
        if state == "lapsed":
            breaches.append(
                Breach(key=str(pk), party="claimant", step="Documents", due=day, participant=owner)
            )
    for n in range(365 * rows_a_day):
        day = today - timedelta(days=n % 365)
        condition, days = chance.choice([("MOT", 365), ("PSM", 20)])
        runs = [[first_slot(day) + at, first_slot(day) + at + 3] for at in range(0, 60, 10)]
        entitlements.append(
            Entitlement(
                participant=owners[-1 - n // 365 * 3],
                unit=f"UNIT_{n // 365}",
                condition=condition,
                outranked={},
                is_open=False,
                unclaimed_count=24,
                file_by=day + timedelta(days=days),
                **dict.fromkeys(["day", "counted_from"], day),
                **dict.fromkeys(["runs", "unclaimed"], runs),
            )
        )
    for made in (rows, spans, entries, breaches, entitlements):
        type(made[0]).objects.bulk_create(made, batch_size=500)


def visit() -> dict[str, tuple[float, int]]:
    """Give each page's median in milliseconds, and its count of queries. The pages take turns."""
    from django.db import connection
    from django.http import HttpResponse
    from django.template import engines
    from django.test import Client
    from django.test.utils import CaptureQueriesContext, override_settings
    from django.urls import path

    from addcom.accounts.models import User
    from addcom.claims.models import Claim
    from addcom.config import urls

    template = engines["django"].from_string("<h1>{{ claim.reference }}</h1>")

    def bare(request: Any) -> HttpResponse:
        return HttpResponse(template.render({"claim": Claim.objects.first()}))

    urls.urlpatterns.append(path("bare/", bare))
    override_settings(DEMO=True).enable()  # Its staff have no second factor.
    claim, pages = Claim.objects.get(condition="SEC").get_absolute_url(), {}
    for name in ("clerk", "staff", "admin", "auditor"):
        client = Client(headers={"host": "localhost"})
        client.force_login(User.objects.get(username=name))
        first_page, _ = client.get("/", follow=True).redirect_chain[-1]
        pages |= {f"{name}, first page": (client, first_page), f"{name}, claim": (client, claim)}
    pages[PEER] = (pages["staff, claim"][0], "/bare/")
    times: dict[str, list[float]] = {label: [] for label in pages}
    for _ in range(ROUNDS):
        for label, (client, url) in pages.items():
            start = time.perf_counter()
            assert client.get(url).status_code == 200, label
            times[label].append(1000 * (time.perf_counter() - start))
    results = {}
    for label, (client, url) in pages.items():
        with CaptureQueriesContext(connection) as queries:
            client.get(url)
        results[label] = statistics.median(times[label]), len(queries)
    return results


def run(bench: Bench) -> None:
    home = bench.home()
    bench.call("", fill, bench.scaled(CLAIMS), bench.scaled(UNIT_DAYS_A_DAY), home=home)
    results = bench.call("", visit, home=home).result
    peer, _ = results.pop(PEER)
    print(f"  The {PEER}: {peer:.1f} ms")
    for page, (milliseconds, queries) in results.items():
        bench.at_most(
            f"{page}: {milliseconds:.0f} ms, {queries} queries; times the peer", milliseconds / peer, 8
        )
