"""Each role's first page, the claim list and a claim, with 50,000 claims and a year of entitlements.

Pages are requested in the process, through all middleware. The claim that is opened is a real one, from
the demo; the bulk rows are written straight to the database. One participant owns a tenth of them.
"""

import random
import time
from datetime import timedelta
from uuid import uuid4

from benchmarks.harness import Bench

REQUESTS = 100
STATES = ["settled"] * 14 + ["approved", "billing", "disapproved", "lapsed", "filed", "under_review"]
QUERIES: dict[str, int] = {}  # From the run at a tenth of the size.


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
                participant=chance.choice(owners),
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
    """For each page: its 95th percentile in milliseconds, and its count of queries."""
    from django.db import connection
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    from addcom.accounts.models import User
    from addcom.claims.models import Claim

    claim = Claim.objects.get(condition="SEC").get_absolute_url()
    results = {}
    for name in ("clerk", "staff", "admin"):
        client = Client(headers={"host": "localhost"})
        client.force_login(User.objects.get(username=name))
        first_page, _ = client.get("/", follow=True).redirect_chain[-1]
        for label, url in [("first page", first_page), ("claim list", "/claims/"), ("claim", claim)]:
            status = client.get(url).status_code
            assert status == 200, f"{url} answered {status} to {name}"
            with CaptureQueriesContext(connection) as queries:
                client.get(url)
            count, times = len(queries), []
            for _ in range(REQUESTS):
                start = time.perf_counter()
                assert client.get(url).status_code == 200
                times.append(1000 * (time.perf_counter() - start))
            results[f"{name}, {label}"] = sorted(times)[REQUESTS * 95 // 100 - 1], count
    return results


def run(bench: Bench) -> None:
    home = bench.home()
    bench.call("", fill, bench.scaled(50_000), bench.scaled(300), home=home)
    for page, (milliseconds, queries) in bench.call("", visit, home=home).result.items():
        bench.at_most(f"{page}, ms at the 95th percentile", milliseconds, 150)
        bench.at_most(f"{page}, queries", queries, QUERIES.setdefault(page, queries))
