import csv

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from addcom.billing import hooks
from addcom.billing.models import Payment, Remittance, Run, Statement
from addcom.billing.services import issuing, planning
from addcom.core import jobs
from addcom.core.errors import Refusal
from tests.support.billing import NOON, approved, bill, consume, pay, pay_out, statement_of
from tests.support.data import load_csv
from tests.support.people import clerk_of, send_form, web


def export(client, route, *arguments, **query):
    response = client.get(reverse(route, args=arguments), {"export": "csv", **query})
    return list(csv.DictReader(response.getvalue().decode("utf-8-sig").splitlines()))


def test_a_claimant_learns_of_no_customer_and_a_member_of_no_other(july):
    statement = statement_of("RETAIL", "2026-07")
    payment = pay(statement, "3.00", "BANK-9")
    pay_out()
    advice = Remittance.objects.get(participant__code="ALPHA")
    claimant, member = web(clerk_of("ALPHA")), web(clerk_of("RETAIL"))
    for url in (
        july[0].get_absolute_url(),
        advice.get_absolute_url(),
        "/billing/ahead/",
        "/billing/payments/",
        "/billing/accounts/",
    ):
        assert not any(word in claimant.get(url).text for word in ("SMALL", "RETAIL", "BANK-9", "BRAVO"))
    for url in (statement.get_absolute_url(), payment.get_absolute_url(), "/billing/instalments/"):
        page = member.get(url).text
        assert "SMALL" in page
        assert not any(word in page for word in ("400.00", "BIG", "RA-0"))
    for text, owner, other in [
        ("st-2026-07-0002", "RETAIL", "BIG"),
        ("bank-9", "RETAIL", "ALPHA"),
        (advice.number, "ALPHA", "BRAVO"),
    ]:
        assert [found.exact for found in hooks.search(clerk_of(owner), text)] == [True]
        assert list(hooks.search(clerk_of(other), text)) == []


def test_the_preview_shows_what_waits_and_bills_nothing(july, staff, travel):
    approved("8.00", on="2026-08-01")
    client = web(staff)
    assert "can be issued after 25 Aug 2026" in client.get("/billing/periods/2026-08/").text
    assert client.post("/billing/periods/2026-08/issue/").status_code == 409
    rows = export(client, "billing_period", "2026-08")
    assert [(row["Status"], row["Amount"]) for row in rows] == [
        ("Waits", "8.00"),
        ("Continues", "25.00"),
        ("Continues", "50.00"),
    ]
    assert "cannot start before 2026-09" in rows[0]["Detail"]
    assert export(client, "billing_members", "2026-08") == [
        {"Member": "RETAIL", "Lines": "2", "Amount": "75.00"}
    ]
    assert [row["rate_impact"] for row in export(client, "billing_preview", "2026-08")] == [
        "0.100000",
        "0.200000",
    ]
    assert "2026-08 has something to bill" in client.get("/billing/periods/2026-09/").text
    assert "Nothing was billed in this period" in client.get("/billing/periods/2026-06/").text
    assert Run.objects.count() == 1


def test_a_slow_preview_shows_progress(customers, staff, travel, monkeypatch):
    monkeypatch.setattr(planning, "SLOW_ROWS", 0)
    approved("400.00")
    travel("2026-07-26 09:00")
    client, url = web(staff), "/billing/periods/2026-07/"
    assert "<progress" in client.get(url).text
    for page in (client.get(url, headers={"HX-Request": "true"}).text, client.get(url).text):
        assert "₱325.00" in page


def test_staff_can_preview_and_issue_a_period_as_it_is(customers, staff, travel):
    consume(("LATE", "2026-05-11 12:00", 1))
    approved("400.00")
    travel("2026-07-26 09:00")
    client, url = web(staff), "/billing/periods/2026-07/"
    assert "Readings of LATE in LUZON are missing" in client.get(url).text
    page = client.get(url, {"as_is": 1})
    assert "₱325.00" in page.text
    sent = {"previewed": page.context["preview"].fingerprint, "as_is": " "}
    assert client.post(f"{url}issue/", sent).status_code == 422
    with jobs.inline():
        client.post(f"{url}issue/", sent | {"as_is": "It has closed."})
    assert "The reason: It has closed." in client.get(url).text


def test_the_page_follows_the_job_and_says_why_it_failed(july, staff, travel):
    travel("2026-08-26 09:00")
    client = web(staff)
    issuing.request(staff, "2026-08", "an old fingerprint")
    assert "Waiting for a worker" in client.get("/billing/periods/2026-08/").text
    assert "HX-Refresh" not in client.get("/billing/periods/2026-08/progress/")
    with pytest.raises(Refusal):
        jobs.drain("bill")
    assert "HX-Refresh" in client.get("/billing/periods/2026-08/progress/")
    assert "data has changed" in client.get("/billing/periods/2026-08/").text


def test_instalments_ahead_follow_a_customer_that_switches(july):
    load_csv("customer,direct_member,from_date\nSMALL,NEW,2026-09-25\n")
    ahead = {
        code: [
            (row["Period"], row["Amount"])
            for row in export(web(clerk_of(code)), "instalments_ahead", q="ALPHA")
        ]
        for code in ("RETAIL", "NEW", "SMALL")
    }
    assert ahead == {
        "RETAIL": [("2026-08", "25.00")],
        "NEW": [("2026-09", "25.00"), ("2026-10", "25.00")],
        "SMALL": [],
    }


@pytest.mark.parametrize(
    ("today", "age"),
    [
        ("2026-08-25", None),
        ("2026-08-26", "1 to 30 days"),
        ("2026-09-24", "1 to 30 days"),
        ("2026-09-25", "31 to 60 days"),
        ("2026-11-24", "Over 90 days"),
    ],
)
def test_what_is_overdue_is_shown_by_age(july, staff, travel, today, age):
    pay(statement_of("BIG", "2026-07"), "100.00")
    travel(f"{today} 23:59")
    ages = web(staff).get(reverse("overdue")).context["ages"]
    assert {name: sums["total"] for name, sums in ages.items() if sums["count"]} == (
        {age: 875} if age else {}
    )
    assert len(list(hooks.deadlines(clerk_of("BIG")))) == (not age)


def test_a_refused_payment_keeps_what_was_typed(july, staff):
    url = reverse("record_payment", args=[statement_of("BIG", "2026-07").pk])
    page = web(staff).post(url, {"amount": "₱1,000.00", "reference": "<b>1", "paid_on": "2026-07-26"}).text
    assert "is an overpayment: the member has ₱900.00 left to pay in all" in page
    assert 'value="₱1,000.00"' in page
    assert 'value="&lt;b&gt;1"' in page
    assert not Payment.objects.exists()


def test_an_overpayment_that_is_confirmed_is_kept(july, staff):
    url = reverse("record_payment", args=[statement_of("BIG", "2026-07").pk])
    typed = {"amount": "1,000.00", "reference": "B1", "paid_on": "2026-07-26", "keep_excess": "on"}
    assert "kept as a credit: ₱100.00 of B1 (BIG)" in send_form(web(staff), url, typed, follow=True).text


def test_an_unknown_period_or_format_is_not_found(july, staff):
    client = web(staff)
    assert client.get("/billing/periods/2026-13/").status_code == 404
    assert client.get("/billing/periods/2026-08/journal.csv").status_code == 404
    assert (
        client.get(reverse("statement_file", args=[statement_of("BIG", "2026-07").pk, "exe"])).status_code
        == 404
    )


def test_only_a_participant_with_no_units_lands_on_its_statements(db, staff):
    load_csv("unit,participant\nOIL,ALPHA\n")
    offered = [list(hooks.landing(user)) for user in (clerk_of("RETAIL"), clerk_of("ALPHA"), staff)]
    assert offered == [["/billing/statements/"], [], []]


def test_the_count_of_queries_does_not_grow_with_rows(customers, staff, travel):
    def queries(period):
        bill(period, travel)
        statement = statement_of("BIG", period)
        payment, client = pay(statement, "1.00"), web(staff)
        urls = [*map(reverse, ("statements", "payments", "remittances", "money_ahead", "billing_periods"))]
        with CaptureQueriesContext(connection) as captured:
            for url in [*urls, statement.get_absolute_url(), payment.get_absolute_url()]:
                assert client.get(url).status_code == 200
        return len(captured)

    approved("400.00")
    few = queries("2026-07")
    consume(*((f"C{n}", NOON, 1) for n in range(5)))
    for n in range(5):
        approved("400.00", by=f"G{n}", on="2026-07-01")
    assert queries("2026-08") == few


@pytest.mark.slow
def test_every_list_sorts_by_each_column_and_exports_plain_values(july, staff):
    approved("8.00", on="2026-07-01")
    payment = pay(statement_of("RETAIL", "2026-07"), "3.00")
    pay_out()
    advice = payment.remittances.first()
    records = [payment, payment.statement, advice, advice.payout, Run.objects.get()]
    names = (
        "billing_periods",
        "statements",
        "payments",
        "overdue",
        "remittances",
        "money_ahead",
        "payouts",
        "claimant_accounts",
    )
    urls = [*map(reverse, names), *(record.get_absolute_url() for record in records)]
    Statement.objects.update(due="2026-07-01")
    office = web(staff)
    for client, url in [*((office, url) for url in urls), (web(clerk_of("RETAIL")), "/billing/instalments/")]:
        table = client.get(url).context["table"]
        for column in (one for one in table.columns if one.orderable):
            content = client.get(url, {"sort": f"-{column.name}", "export": "csv"}).getvalue()
            assert content.count(b"\n") == len(table.rows) + 1 > 1
            assert b"<" not in content
