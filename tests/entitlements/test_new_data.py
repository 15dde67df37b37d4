"""New data touches only what it changes, and one claim holds up no other."""

from contextlib import suppress
from datetime import date
from unittest import mock

import pytest

from addcom.claims.models import Change, Entitlement
from addcom.claims.services.entitlements import finding
from addcom.claims.services.filing import expiry, late_data, new_claims, new_data
from addcom.core import jobs
from addcom.market import ingest
from tests.entitlements.files import load_mot, load_prices, price_rows
from tests.support.claims import fresh, span
from tests.support.data import load_csv

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]
HOUR = ("2026-06-24 10:05", "2026-06-24 11:00")
THREE_DAYS = ("2026-06-22 23:05", "2026-06-24 01:00")


def test_a_revised_price_replaces_no_row_and_resolves_no_claim_but_calculates_it(clerk):
    load_prices(*price_rows("OIL_1", *THREE_DAYS, "AP"))
    with jobs.inline():
        [claim] = new_claims.file(clerk, [span("OIL_1", *THREE_DAYS, "AP")])
    rows, before = list(Entitlement.objects.order_by("pk")), fresh(claim)
    with mock.patch.object(late_data, "apply_new_data") as resolve:
        load_prices(*price_rows("OIL_1", "2026-06-23 10:05", "2026-06-23 11:00", "AP", price=7000))
    assert list(Entitlement.objects.order_by("pk")) == rows
    assert not resolve.called
    assert fresh(claim).calculated_version > before.calculated_version


def test_the_end_of_a_long_event_starts_the_count_of_all_its_days(clerk):
    load_prices(*price_rows("OIL_1", *THREE_DAYS, "AP"))
    [claim] = new_claims.file(clerk, [span("OIL_1", "2026-06-22 23:05", "2026-06-22 23:30", "AP")])
    load_prices(*price_rows("OIL_1", "2026-06-24 01:05", "2026-06-24 02:00"))
    assert set(Entitlement.objects.values_list("is_open", "file_by")) == {(False, date(2026, 7, 14))}
    assert claim.spans.get().file_by == date(2026, 7, 14)


def test_a_claim_that_raises_holds_up_no_other_and_is_tried_again(clerk):
    [broken] = new_claims.file(clerk, [span("COAL_1", *HOUR)])
    [sound] = new_claims.file(clerk, [span("OIL_1", *HOUR)])
    catch_up = expiry.catch_up

    def fail_for_one(claim_id):
        if claim_id == broken.pk:
            raise ValueError("broken")
        return catch_up(claim_id)

    with mock.patch.object(expiry, "catch_up", fail_for_one), suppress(ValueError):
        load_mot("OIL_1", *HOUR)
    assert sound.spans.get().status == "confirmed"
    assert not Change.objects.exists()
    assert jobs.failure(late_data.apply_new_data, claim_id=broken.pk).error == "broken"

    jobs.drain()
    assert broken.spans.get().status == "not_confirmed"


def test_a_new_unit_has_no_history_read_and_holds_up_no_decision(clerk):
    load_mot("OIL_1", *HOUR)
    [claim] = new_claims.file(clerk, [span("OIL_1", *HOUR)])
    with jobs.inline(leave=["resolve"]):
        ingest.load_rows("units.csv", ["unit", "participant"], [["OIL_2", "ALPHA"]], by=None)
    assert Change.objects.exists()
    assert not new_data.is_waiting(claim)
    with mock.patch.object(finding, "find_with_possible") as read:
        new_data.refresh()
    assert not read.called
    assert not Change.objects.exists()


def test_a_unit_that_the_lists_named_before_it_was_registered_is_read_alone():
    load_mot("OIL_1", *HOUR)
    load_mot("OIL_2", *HOUR)
    with mock.patch.object(finding, "find_with_possible", wraps=finding.find_with_possible) as read:
        load_csv("unit,participant\nOIL_2,ALPHA\n")
    assert [call.args[-1] for call in read.call_args_list] == [{"OIL_2"}]
    assert sorted(Entitlement.objects.values_list("unit", flat=True)) == ["OIL_1", "OIL_2"]


def test_an_owner_is_told_only_of_intervals_that_are_new(clerk):
    load_mot("OIL_1", *HOUR)
    load_mot("OIL_1", "2026-06-24 10:05", "2026-06-24 11:15", mw=70)
    titles = list(clerk.notices.order_by("pk").values_list("title", flat=True))
    assert titles == ["You can claim 12 more intervals", "You can claim 3 more intervals"]
