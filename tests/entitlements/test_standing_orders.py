"""A standing order files what the late lists show, in time and with nobody signed in."""

from datetime import date

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.deadlines import reminders
from addcom.claims.services.filing import new_data, standing_orders
from addcom.claims.services.workflow import actions
from addcom.claims.tasks import sweep
from addcom.core.errors import Invalid, Refusal
from tests.entitlements.files import announce, load_constrained_on, load_intervention, load_mot
from tests.support.claims import submit
from tests.support.people import api, clerk_of, send_form, web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("units")]
URL = "/api/v1/standing-order"
FIVE_WEEKS_ON = "2026-07-30 09:00"


def hour(day):
    return f"2026-06-{day:02} 10:05", f"2026-06-{day:02} 11:00"


def put(user, **body):
    return api(user).put(URL, body, "application/json")


def filed():
    return list(Claim.objects.order_by("pk").values_list("condition", "state", "units", "intervals"))


def test_a_late_list_is_filed_in_time_and_the_company_is_told_its_worth_and_what_it_lacks(clerk, travel):
    assert put(clerk, conditions=["PSM"]).json()["given_at"] == "2026-06-25 20:00"
    web(clerk).post("/entitlements/costs/", {"cost": "18000"})
    travel(FIVE_WEEKS_ON)
    load_constrained_on("OIL_1", *hour(24))

    assert filed() == [("PSM", "filed", "OIL_1", 12)]
    assert Claim.objects.get().documents_due == date(2026, 10, 26)  # 60 business days from 30 July.
    acknowledgement, notice = clerk.notices.order_by("pk")
    assert "on 25 Jun 2026, 20:00: PSM, for all of its units" in acknowledgement.body
    assert "worth ₱1,560,000.00" in notice.body  # Its 120 MW for an hour, at 18,000 less 5,000.
    assert "lacks: a cost statement" in notice.body


def test_it_files_at_once_what_is_in_time_and_never_what_was_late_or_is_not_covered(clerk):
    load_constrained_on("OIL_1", *hour(4))  # Due by 25 June.
    load_constrained_on("OIL_1", *hour(3))
    load_constrained_on("COAL_1", *hour(4))
    load_constrained_on("FAR_1", *hour(4))
    load_mot("OIL_1", *hour(5))

    put(clerk, conditions=["PSM"], units=["OIL_1"])

    assert filed() == [("PSM", "filed", "OIL_1", 12)]
    assert Claim.objects.get().spans.get().day == date(2026, 6, 4)
    assert not Breach.objects.exists()


def test_one_claim_grows_until_it_is_submitted(clerk, travel):
    put(clerk, conditions=["PSM"])
    travel(FIVE_WEEKS_ON)
    load_constrained_on("OIL_1", *hour(22))
    load_constrained_on("OIL_1", *hour(23))
    submit(Claim.objects.get())
    load_constrained_on("OIL_1", *hour(24))
    assert filed() == [("PSM", "under_review", "OIL_1", 24), ("PSM", "filed", "OIL_1", 12)]


def test_a_change_keeps_the_first_time_only_for_what_both_orders_cover(clerk, travel):
    put(clerk, conditions=["PSM"], units=["OIL_1"])
    travel(FIVE_WEEKS_ON)
    put(clerk, conditions=["PSM", "MOT"])
    load_constrained_on("OIL_1", *hour(24))
    load_constrained_on("COAL_1", *hour(24))
    assert filed() == [("PSM", "filed", "OIL_1", 12)]


def test_an_order_that_was_ended_files_nothing_and_lends_its_time_to_no_later_one(clerk, travel):
    put(clerk, conditions=["PSM"])
    assert api(clerk).delete(URL).json()["ended_at"] == "2026-06-25 20:00"
    assert api(clerk).get(URL).status_code == 404
    load_constrained_on("OIL_1", *hour(23))
    travel(FIVE_WEEKS_ON)
    put(clerk, conditions=["PSM"])
    load_constrained_on("OIL_1", *hour(24))
    assert filed() == []


def test_what_the_company_withdrew_or_dismissed_is_not_filed_again(clerk):
    load_mot("COAL_1", *hour(24))
    web(clerk).post("/entitlements/dismiss/", {"everything": ""})
    put(clerk, conditions=["MOT"])
    load_mot("OIL_1", *hour(24))
    actions.withdraw(clerk, Claim.objects.get().pk)
    new_data.keep_up()
    assert filed() == [("MOT", "withdrawn", "OIL_1", 12)]


def test_a_claim_that_nobody_pursued_lapses_with_no_breach(clerk, travel):
    put(clerk, conditions=["AP"])
    load_intervention()
    travel("2026-10-01 09:00")
    sweep()
    assert filed() == [("AP", "lapsed", "OIL_1", 12)]
    assert not Breach.objects.exists()


def test_nobody_is_asked_to_file_blind_for_what_an_order_covers(clerk, travel):
    put(clerk, conditions=["AP"])
    announce("2026-06-25 18:50", "2026-06-25 19:10")
    travel("2026-07-14 08:00")
    reminders.remind()
    assert clerk.notices.get().title.startswith("Acknowledgement")


def test_an_administrator_stops_orders_from_a_date(clerk, admin, travel):
    put(clerk, conditions=["PSM"])
    with pytest.raises(Invalid, match="after today"):
        standing_orders.stop_accepting(admin, date(2026, 6, 1))
    standing_orders.stop_accepting(admin, date(2026, 6, 26))
    travel(FIVE_WEEKS_ON)
    load_constrained_on("OIL_1", *hour(25))
    load_constrained_on("OIL_1", *hour(26))
    assert filed() == [("PSM", "filed", "OIL_1", 12)]
    assert clerk.notices.filter(body__startswith="From 26 Jun 2026 no standing order").exists()
    with pytest.raises(Refusal, match="accepted no standing order since 26 Jun 2026"):
        standing_orders.give(clerk_of("BRAVO"), ["AP"])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"conditions": []}, "at least one condition"),
        ({"conditions": ["ALL"]}, "at least one condition"),
        ({"conditions": ["AP"], "units": []}, "at least one unit"),
        ({"conditions": ["AP"], "units": ["FAR_1"]}, "Not registered to ALPHA: FAR_1"),
    ],
)
def test_a_bad_order_names_its_cause_and_stores_nothing(clerk, body, cause):
    assert cause in put(clerk, **body).json()["detail"]
    assert api(clerk).get(URL).status_code == 404


def test_a_company_with_no_order_is_offered_one_with_what_it_has_lost(clerk, travel):
    travel(FIVE_WEEKS_ON)
    load_constrained_on("OIL_1", *hour(24))
    client = web(clerk)
    client.post("/entitlements/costs/", {"cost": "18000"})
    page = client.get("/month/2026-06/").text
    assert "12 entitled intervals of yours passed the filing deadline" in page
    assert "about 120.0 MWh" in page
    assert "an estimated ₱1,560,000.00" in client.get("/standing-order/").text

    send_form(client, "/standing-order/", {"conditions": ["PSM"]})
    assert "Give a standing order" not in client.get("/month/2026-06/").text
    assert Entitlement.objects.get().unclaimed_count == 12
