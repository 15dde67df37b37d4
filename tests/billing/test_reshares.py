"""Sharing again. A claim of ₱400.00 was billed while BIG's reading was missing, so SMALL bore it all."""

import pytest

from addcom.accounts.models import Notice
from addcom.billing.models import Recovery
from addcom.billing.services import reshares, statement_files, verification
from addcom.core import jobs
from addcom.core.errors import Forbidden, Refusal
from tests.support.billing import (
    NOON,
    adjust,
    approved,
    bill,
    consume,
    every_day,
    pay_everything,
    pay_out,
    statement_of,
)
from tests.support.claims import fresh
from tests.support.people import send_form, web


@pytest.fixture
def claim(db, travel, staff):
    consume(
        ("SMALL", NOON, 1),
        ("BIG", "2026-05-11 12:00", 3),
        ("SMALL", "2026-07-10 12:00", 1000),
        *every_day("2026-07"),
    )
    claim = approved("400.00")
    bill("2026-07", travel, "--as-is", "BIG is late.")
    yield claim
    assert list(verification.faults()) == []


def lines(period, travel):
    return [(row["customer"], row["amount"]) for row in bill(period, travel)]


def test_staff_are_told_and_the_differences_go_on_the_next_statements(claim, travel, staff, admin):
    pay_everything()
    with jobs.inline():
        consume(("BIG", NOON, 3))
    recovery = Recovery.objects.get(is_revised=True)
    assert Notice.objects.filter(user=staff, title__contains="2026-05 was revised").count() == 1
    with pytest.raises(Forbidden):
        reshares.share_again(admin, recovery, "The readings came.")
    send_form(web(staff), f"/billing/revised/{recovery.pk}/", {"reason": "The readings came."})
    assert not Recovery.objects.get().is_revised
    with pytest.raises(Refusal, match="already bear"):
        reshares.share_again(staff, recovery, "Twice.")
    assert lines("2026-08", travel) == [("BIG", "300.00"), ("SMALL", "-300.00")]
    shown = statement_files.shares_file(statement_of("BIG", "2026-08")).decode()
    assert f"BIG,Shared again,{claim.reference},,100.000000000,3.000000000,,300.00" in shown
    pay_everything()
    assert pay_out(None, ["SMALL"]) == [("ALPHA", "400.00"), ("SMALL", "300.00")]
    assert fresh(claim).state == "settled"


def test_a_later_decrease_follows_the_new_shares(claim, travel, staff):
    consume(("BIG", NOON, 3))
    reshares.share_again(staff, Recovery.objects.get(), "The readings came.")
    adjust(claim, "-40.00")
    bill("2026-08", travel)
    assert lines("2026-09", travel) == [("BIG", "-30.00"), ("SMALL", "-10.00")]


def test_only_a_revision_that_changes_the_shares_is_marked_and_the_mark_goes_with_it(claim, staff):
    def marked(*readings):
        consume(*readings)
        reshares.check()
        return Recovery.objects.get().is_revised

    assert not marked(("SMALL", NOON, 2), ("BIG", "2026-05-12 12:00", 9))
    assert marked(("BIG", NOON, 3))
    seen = reshares.fingerprint(Recovery.objects.get())
    assert not marked(("BIG", NOON, 0))
    with pytest.raises(Refusal, match="has changed"):
        reshares.share_again(staff, Recovery.objects.get(), "A stale page.", seen)
