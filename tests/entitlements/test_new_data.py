"""New data touches only what it changes, and one claim holds up no other."""

from contextlib import suppress
from datetime import date
from unittest import mock

import pytest

from addcom.claims.models import Change, Entitlement
from addcom.claims.services.entitlements import finding
from addcom.claims.services.filing import late_data, new_claims, new_data, splitting
from addcom.core import jobs
from addcom.market.models import Holiday
from tests.entitlements.files import load_mot, load_prices, price_rows
from tests.support.claims import fresh, span

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]
HOUR = ("2026-06-24 10:05", "2026-06-24 11:00")
THREE_DAYS = ("2026-06-22 23:05", "2026-06-24 01:00")


def test_a_revised_price_replaces_no_row_and_resolves_no_claim_but_calculates_it(clerk):
    load_prices(*price_rows("OIL_1", *THREE_DAYS, "AP"))
    with jobs.inline():
        [claim] = new_claims.file(clerk, [span("OIL_1", *THREE_DAYS, "AP")])
    rows, before = list(Entitlement.objects.order_by("pk")), fresh(claim)
    with mock.patch.object(splitting, "apply_new_data") as resolve:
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
    [broken] = new_claims.file(clerk, [span("OIL_1", *["2026-06-24 10:05"] * 2)])
    [sound] = new_claims.file(clerk, [span("OIL_1", *["2026-06-24 10:10"] * 2)])
    apply_new_data = splitting.apply_new_data

    def fail_for_one(claim_id):
        if claim_id == broken.pk:
            raise ValueError("broken")
        apply_new_data(claim_id)

    with mock.patch.object(splitting, "apply_new_data", fail_for_one), suppress(ValueError):
        load_mot("OIL_1", *HOUR)
    assert sound.spans.get().status == "confirmed"
    assert not Change.objects.exists()
    assert jobs.failure(late_data.apply_new_data, claim_id=broken.pk).error == "broken"

    jobs.drain()
    assert broken.spans.get().status == "confirmed"


def test_a_reading_that_a_holiday_overtakes_is_made_again():
    find = finding.find_with_possible

    def add_a_holiday_meanwhile(*arguments):
        if not Holiday.objects.exists():
            Holiday.objects.create(day=date(2026, 7, 1), name="Typhoon")
            new_data.note_change(new_data.CALENDAR, date(2026, 7, 1), date(2026, 7, 1))
        return find(*arguments)

    with mock.patch.object(finding, "find_with_possible", add_a_holiday_meanwhile):
        load_prices(*price_rows("OIL_1", *HOUR, "AP"))
    assert Entitlement.objects.get().file_by == date(2026, 7, 15)


def test_an_owner_is_told_only_of_intervals_that_are_new(clerk):
    load_mot("OIL_1", *HOUR)
    load_mot("OIL_1", "2026-06-24 10:05", "2026-06-24 11:15", mw=70)
    titles = list(clerk.notices.order_by("pk").values_list("title", flat=True))
    assert titles == ["You can claim 12 more intervals", "You can claim 3 more intervals"]
