"""Editing units in the browser, and an owner's proposal of a technology."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.market import units
from addcom.market.ingest import withdraw
from addcom.market.models import TechnologyProposal, UnitVersion
from addcom.market.units import Edit
from tests.support.data import load_csv
from tests.support.people import clerk_of, web

EVER = UnitVersion.EVER


@pytest.fixture(autouse=True)
def three_units(db, travel):
    travel("2026-07-01 09:00")
    rows = ["2026-06-24,A,A1,10", "2026-06-25,A,A1,10", "2026-06-25,A,A2,20", "2026-06-25,B,B1,30"]
    load_csv("\n".join(["TRADING_DAY_ID,TP_NAME,RESOURCE_NAME,MAXIMUM_CAPACITY", *rows, "EOF\n"]))


def history(unit, field):
    return list(UnitVersion.objects.filter(unit=unit).order_by("first_day").values_list("first_day", field))


def technologies():
    return dict(UnitVersion.objects.values_list("unit", "technology"))


def test_staff_edit_all_the_units_that_match_at_once(staff):
    client = web(staff)
    assert "3 registered units" in client.get(reverse("units")).text
    assert "The region of" in client.get(reverse("advisories")).text
    form = client.get(reverse("unit_edit"), {"all": 1, "q": "A", "technology": "unknown"})
    client.post(
        reverse("unit_edit"), {"units": form.context["chosen"], "technology": "lng", "reason": "Permits"}
    )
    assert technologies() == {"A1": "lng", "A2": "lng", "B1": ""}


def test_an_undated_edit_outranks_every_dated_value_and_can_be_withdrawn(staff):
    record = units.edit(["A1"], Edit(capacity_mw=Decimal(12)), None, "A slip in the file", staff)
    assert history("A1", "capacity_mw") == [(EVER, "12")]
    withdraw(record, staff, "The file was right")
    assert history("A1", "capacity_mw") == [(EVER, "10")]


def test_a_sale_before_the_first_capacity_file_leaves_the_past_with_the_old_owner(staff):
    units.edit(["A1"], Edit(participant="B"), date(2026, 6, 1), "The deed of sale", staff)
    assert history("A1", "participant__code") == [(EVER, "A"), (date(2026, 6, 1), "B")]


@pytest.mark.parametrize(
    ("chosen", "values", "refusal"),
    [
        (["A1"], Edit(participant="B"), "Give the day"),
        (["A1"], Edit(participant="BB"), "No participant has the code BB"),
        (["A1", "A9"], Edit(technology="oil"), "There is no unit A9"),
        (["A1"], Edit(), "at least one new value"),
    ],
)
def test_a_careless_edit_is_refused(staff, chosen, values, refusal):
    with pytest.raises(Invalid, match=refusal):
        units.edit(chosen, values, None, "A reason", staff)


def test_a_proposal_counts_only_once_staff_accept_it(staff):
    clerk = clerk_of("A")
    web(clerk).post(reverse("unit_propose"), {"units": ["A1", "A2"], "technology": "oil"})
    assert technologies()["A1"] == ""
    assert staff.notices.get().url == reverse("unit_proposals")
    first, second = TechnologyProposal.objects.order_by("unit")
    with pytest.raises(Forbidden):
        units.accept([first], clerk)
    web(staff).post(reverse("unit_proposals"), {"proposal": [first.pk], "accept": ""})
    web(staff).post(
        reverse("unit_proposals"), {"proposal": [second.pk], "decline": "", "reason": "It is coal"}
    )
    assert technologies() == {"A1": "oil", "A2": "", "B1": ""}
    assert clerk.notices.filter(body="A2: oil. It is coal").exists()


def test_nobody_proposes_for_a_rivals_unit():
    with pytest.raises(Invalid, match="registered to you"):
        units.propose(["A1", "B1"], "oil", None, "", clerk_of("A"))


def test_a_proposal_that_was_replaced_while_staff_looked_is_not_accepted(staff):
    seen = units.propose(["A1"], "coal", None, "", clerk_of("A"))
    units.propose(["A1"], "oil", None, "", clerk_of("A"))
    with pytest.raises(Refusal, match="answered or replaced"):
        units.accept(seen, staff)
    assert technologies()["A1"] == ""
