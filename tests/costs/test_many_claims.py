"""A change of costs that reaches many claims: each of OIL_1's twelve intervals is a claim of its own."""

from decimal import Decimal

import pytest
from django.db import connection

from addcom.accounts.models import AuditEntry
from addcom.claims.models import Claim, CostStatement, Document
from addcom.claims.rules.statement import lines
from addcom.claims.services import guard
from addcom.claims.services.costs import document_links, statement_cuts, statements, totals
from addcom.core import db, jobs
from addcom.core.errors import Refusal
from addcom.core.models import Job
from tests.costs.test_statements import ROUND
from tests.support.claims import KINDS, pdf_file
from tests.support.costs import fuel, on_20_may

TIMES = [f"{10 + minute // 60}:{minute % 60:02}" for minute in range(5, 65, 5)]


def file_each(clerk, times):
    return [clerk.file(on_20_may((time, time))) for time in times]


@pytest.fixture
def claims(one_hour, clerk):
    return file_each(clerk, TIMES)


def documents_of(claim):
    return Document.objects.filter(claim_id=claim["id"], replaced_at=None).count()


def longest_hold_in_queries(act):
    inside = []

    def note(execute, *query):
        inside.append(db.is_writing())
        return execute(*query)

    with connection.execute_wrapper(note):
        act()
    return max(map(len, "".join("x" if held else " " for held in inside).split()))


ACTS = {
    "a document": lambda clerk, reviewer, found: statements.add_documents(
        clerk.user, found.pk, [("other", pdf_file(text=f"note {found.documents.count()}"))]
    ),
    "a new version": lambda clerk, reviewer, found: clerk.call(
        "put", f"cost-statements/{found.pk}", {**ROUND, "energy_mwh": f"{2000 + found.latest.number}"}
    ),
    "a cut": lambda clerk, reviewer, found: statement_cuts.lower(
        reviewer.user, found.latest, lines(found.latest.figures)[1].key, Decimal(0), "Made up"
    ),
    "spread totals": lambda clerk, reviewer, found: totals.spread(
        clerk.user,
        list(Claim.objects.values_list("pk", flat=True)),
        {name: Decimal(value) for name, value in fuel("2160000.00").items()},
    ),
}


@pytest.mark.parametrize("act", ACTS)
def test_the_queries_under_the_lock_do_not_grow_with_the_claims(one_hour, clerk, reviewer, act):
    clerk.enter_statement(ROUND)
    counts = []
    for times in (TIMES[:2], TIMES[2:]):
        file_each(clerk, times)
        found = CostStatement.objects.get()
        counts.append(longest_hold_in_queries(lambda found=found: ACTS[act](clerk, reviewer, found)))
    assert counts[1] <= counts[0]


def test_a_statement_reaches_each_claims_amount_history_and_documents(claims, clerk):
    clerk.enter_statement(ROUND)
    # 10 MWh at ₱18,000 earn ₱5,000 each in the first half hour, and ₱25,000 in the second.
    assert list(map(clerk.amount, claims)) == [130_000] * 6 + [0] * 6
    assert [documents_of(claim) for claim in claims] == [3] * 12
    assert AuditEntry.objects.filter(action="statement").count() == 12 * 4


def test_one_job_queues_the_calculations_of_many(claims, clerk, monkeypatch):
    monkeypatch.setattr(guard, "JOBS_A_WRITE", 5)
    clerk.enter_statement(ROUND)
    assert Job.objects.filter(kind="queue_calculations").count() == 1
    assert list(Claim.objects.order_by("pk").values_list("amount", flat=True)) == [130_000] * 6 + [0] * 6


def test_totals_are_spread_over_all_of_the_claims_or_none(claims, clerk):
    clerk.submit_with_totals(claims[-1], OIL_1="1.00")
    with pytest.raises(Refusal, match="only before submitting"):
        ACTS["spread totals"](clerk, None, None)
    assert Claim.objects.filter(totals__isnull=False).count() == 1


def test_a_cut_is_in_each_history_and_the_claimant_gets_one_notice(claims, clerk, reviewer):
    clerk.enter_statement(ROUND)
    ACTS["a cut"](clerk, reviewer, CostStatement.objects.get())
    assert AuditEntry.objects.filter(action="lower", subject__startswith="claim:").count() == 12
    told = clerk.user.notices.filter(title__contains="lowered")
    assert [notice.title for notice in told] == ["12 claims had a cost lowered"]


def test_a_statement_that_moves_to_another_period_takes_its_documents_along(claims, clerk):
    statement = clerk.enter_statement(ROUND)
    clerk.call("put", f"cost-statements/{statement['id']}", {**ROUND, "period": "2026-06"})
    assert documents_of(claims[0]) == 0


def test_many_documents_are_linked_once_the_lock_is_let_go(
    claims, clerk, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(document_links, "LINKS_A_WRITE", 5)
    statement = clerk.call("post", "cost-statements", ROUND)
    with django_capture_on_commit_callbacks(execute=True):
        statements.add_documents(clerk.user, statement["id"], [("invoices", pdf_file())])
    assert [documents_of(claim) for claim in claims] == [1] * 12


@pytest.fixture
def after_a_crash(claims, clerk, monkeypatch):
    """The statement has its documents, and no claim has them yet."""
    monkeypatch.setattr(document_links, "LINKS_A_WRITE", 5)
    monkeypatch.setattr(document_links, "after_commit", lambda *_: None)
    statement = clerk.call("post", "cost-statements", ROUND)
    sent = [(kind, pdf_file(text=kind)) for kind in KINDS["MOT"]]
    statements.add_documents(clerk.user, statement["id"], sent)
    assert not Document.objects.exists()


def test_after_a_crash_a_job_links_them(after_a_crash, claims):
    jobs.drain("link_documents")
    assert [documents_of(claim) for claim in claims] == [3] * 12


def test_meanwhile_a_claim_can_be_submitted(after_a_crash, claims, clerk):
    assert clerk.act(claims[0], "submit")["state"] == "under_review"
    assert documents_of(claims[0]) == 3


def test_meanwhile_no_claim_lapses_for_want_of_them(after_a_crash, claims, clerk, travel):
    travel("2026-08-27 00:00")
    assert clerk.claim(claims[0])["state"] == "under_review"
