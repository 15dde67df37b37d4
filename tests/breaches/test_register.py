import csv
from decimal import Decimal

import pytest
from django.core.management import call_command

from addcom.breaches.models import Breach
from tests.support.claims import CASES, approve, load_market, submitted_case
from tests.support.people import web


@pytest.fixture
def claims(db, travel, staff, admin):
    """Two MOT claims, submitted on 2 June. One is approved on the 10th; the other is due on the 23rd."""
    travel("2026-06-01 09:00")
    load_market("consumption")
    found = [submitted_case(travel, CASES[at]) for at in (0, 4)]
    travel("2026-06-10 09:00")
    approve(found[0])
    return found


def listed(response):
    return [row.record for row in response.context["table"].rows]


def test_the_administrator_sees_what_is_about_to_be_breached(claims, admin, travel):
    assert listed(web(admin).get("/at-risk/")) == []
    travel("2026-06-16 09:00")
    assert listed(web(admin).get("/at-risk/")) == [claims[1]]


@pytest.mark.thorough
def test_a_breach_is_filtered_exported_annotated_and_closed(claims, admin, travel):
    travel("2026-06-24 09:00")
    call_command("sweep")
    client, breach, only = web(admin), Breach.objects.get(party="operator"), {"party": "operator"}
    assert admin.notices.filter(url=breach.get_absolute_url()).exists()
    exported = client.get("/breaches/", {**only, "export": "csv"}).getvalue().decode("utf-8-sig")
    [row] = csv.DictReader(exported.splitlines())
    assert (row["Was due"], row["Whose"], row["At stake"]) == (
        "2026-06-23",
        "Market Operator",
        str(claims[1].amount),
    )

    client.post(breach.get_absolute_url(), {"note": "Nobody held it."})
    assert listed(client.get("/breaches/", only)) == [breach]
    client.post(breach.get_absolute_url(), {"note": "Rota changed.", "close": ""})
    assert listed(client.get("/breaches/", only)) == []
    assert listed(client.get("/breaches/", {**only, "status": "closed"})) == [breach]
    assert [entry.reason for entry in client.get(breach.get_absolute_url()).context["entries"]] == [
        "",
        "Nobody held it.",
        "Rota changed.",
    ]


@pytest.mark.thorough
def test_decision_times_by_month_and_condition(claims, admin, travel):
    travel("2026-06-24 09:00")
    call_command("sweep")
    assert listed(web(admin).get("/decision-times/")) == [
        {
            "month": "2026-06",
            "condition": "MOT",
            "decided": 1,
            "missed": 1,
            "on_time": Decimal(50),
            "days": Decimal(8),
        }
    ]
