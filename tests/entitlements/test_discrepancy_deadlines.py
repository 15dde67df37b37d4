"""A discrepancy's two deadlines bind by the time of receipt, and a slip in one can be put right."""

from datetime import date
from decimal import Decimal
from unittest import mock

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Discrepancy, Entitlement
from addcom.claims.services.filing import discrepancies
from addcom.core.errors import Invalid, Refusal
from addcom.market.models import Import
from tests.support.claims import span
from tests.support.people import seen, send_form, web

pytestmark = pytest.mark.django_db
WANTED = ("OIL_1", "2026-06-24 10:05", "2026-06-24 11:00")


@pytest.fixture
def report(units, clerk):
    """Reported on 25 June, and so to be reconciled by 9 July."""
    return discrepancies.report(clerk, span(*WANTED), Decimal(60), date(2026, 6, 25), "It was left out.")


def test_an_answer_one_second_late_is_refused_with_no_sweep(report, staff, travel):
    for time in ("00:00", "00:15"):  # The second also records it: no act from before midnight is in flight.
        travel(f"2026-07-10 {time}")
        with pytest.raises(Refusal, match="not reconciled in time"):
            discrepancies.act(staff, report.pk, "reconcile", "The log says so.")
    assert Breach.objects.get().step == "Reconciling"
    assert not Entitlement.objects.exists()


def test_its_page_shows_it_overdue_and_stores_nothing(report, clerk, travel):
    travel("2026-07-10 00:00")
    assert list(web(clerk).get(report.get_absolute_url()).context["acts"]) == ["withdraw", "dispute"]
    assert Discrepancy.objects.get().status == "reported"


def test_a_rejection_that_lands_first_leaves_no_validated_rows(report, staff):
    load_rows = discrepancies.ingest.load_rows

    def reject_first(*arguments, **options):
        discrepancies.act(staff, report.pk, "reject", "The log has no such instruction.")
        return load_rows(*arguments, **options)

    with mock.patch.object(discrepancies.ingest, "load_rows", reject_first), pytest.raises(Refusal):
        discrepancies.act(staff, report.pk, "reconcile", "The log says so.")
    assert not Import.objects.filter(table="dispatch").exists()


def test_a_level_far_past_the_units_capacity_is_refused_from_either_side(report, clerk, staff):
    other = span("OIL_1", "2026-06-23 10:05", "2026-06-23 11:00")
    with pytest.raises(Invalid, match="OIL_1 has a capacity of 120 MW"):
        discrepancies.report(clerk, other, Decimal(40_000), date(2026, 6, 25), "In kW.")
    with pytest.raises(Invalid, match="cannot be the instruction"):
        discrepancies.act(staff, report.pk, "reconcile", "Agreed.", Decimal(40_000))


def test_a_correction_stops_an_answer_to_what_it_said_before(report, clerk, staff):
    url = report.get_absolute_url()
    opened = seen(web(staff).get(url))
    typed = dict(zip(["unit", "first", "last"], WANTED, strict=True))
    typed |= {"condition": "MOT", "instruction_mw": "6", "published_on": "2026-06-25", "details": "A slip."}
    send_form(web(clerk), f"{url}correct/", typed)

    answer = web(staff).post(url, {"act": "reconcile", "instruction_mw": "60", "reason": "Agreed.", **opened})

    assert answer.context["form"].errors
    assert Discrepancy.objects.values_list("status", "instruction_mw").get() == ("reported", "6")


def test_after_its_deadline_a_correction_can_drop_intervals_but_add_none(units, clerk, travel):
    published, wanted = date(2026, 6, 24), span(*WANTED)
    report = discrepancies.report(clerk, wanted, Decimal(60), published, "It was left out.")
    travel("2026-07-09 09:00")
    with pytest.raises(Refusal, match="was due by 8 Jul 2026"):
        discrepancies.correct(
            clerk, report.pk, wanted._replace(last=wanted.last + 1), Decimal(60), published, "More."
        )
    less = wanted._replace(last=wanted.first)
    assert discrepancies.correct(clerk, report.pk, less, Decimal(60), published, "Less.").last == wanted.first


def test_a_withdrawn_report_frees_its_intervals_and_is_no_breach(report, clerk, travel):
    discrepancies.act(clerk, report.pk, "withdraw", "The wrong unit.")
    again = discrepancies.report(clerk, span(*WANTED), Decimal(60), date(2026, 6, 25), "It was left out.")
    travel("2026-07-11 09:00")
    assert [text.split()[0] for text in discrepancies.note_overdue()] == [again.reference]
