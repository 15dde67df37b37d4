"""MWh and pesos for what is unclaimed."""

from unittest import mock

import pytest

from addcom.claims.models import Claim, Entitlement
from addcom.claims.models.entitlement import EstimateRate
from addcom.claims.services.estimates import quantities
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import actions
from addcom.core import jobs
from addcom.core.errors import Unavailable
from addcom.market import own_data, store
from tests.entitlements.files import announce, load_mot, load_prices, possible_rows, price_rows, times
from tests.support.claims import span
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("raised")]
HOUR = ("2026-06-24 10:05", "2026-06-24 11:00")
NEXT_DAY = ("2026-06-25 10:05", "2026-06-25 11:00")


def give_cost(user, cost="18,000"):
    return web(user).post("/entitlements/costs/", {"cost": cost})


def estimate_of(user, unit="OIL_1"):
    [found] = [item for item in api(user).get("/api/v1/entitlements").json()["items"] if item["unit"] == unit]
    return found["estimate"]


def metering(mwh):
    return "unit,interval_end,gesq_mwh\n" + "\n".join(f"OIL_1,{end},{mwh}" for end in times(*HOUR))


@pytest.fixture(scope="module")
def raised(units):
    """OIL_1 is told to run at 120 MW for an hour, which is 120 MWh, at a price of 5,000."""
    load_mot("OIL_1", *HOUR, mw=120)
    load_prices(*price_rows("OIL_1", *HOUR))


def test_public_files_and_one_cost_give_pesos(clerk):
    assert estimate_of(clerk)["amount"] is None
    assert "say once what a MWh costs you" in web(clerk).get("/entitlements/").text
    give_cost(clerk)
    assert estimate_of(clerk) == {
        "quantity_mwh": "120.000000",
        "amount": "1560000.00",
        "rate": "18000.000000",
        "rough": False,
        "rests_on": "The instruction; the owner's figure of ₱18,000.00/MWh",
    }
    page = web(clerk).get("/entitlements/").text
    assert page.count("₱1,560,000.00") == 2
    assert "say once" not in page


def test_metering_replaces_the_instruction(clerk):
    load_csv(metering(8))
    assert estimate_of(clerk)["quantity_mwh"] == "96.000000"
    assert estimate_of(clerk)["rests_on"].startswith("Metering; not checked against a schedule")


def test_an_owners_upload_stands_between_the_instruction_and_the_operators_metering(clerk, tmp_path):
    (tmp_path / "own.csv").write_text(metering(9))
    with jobs.inline():
        own_data.load(tmp_path / "own.csv", by=clerk)
    assert estimate_of(clerk)["quantity_mwh"] == "108.000000"
    assert estimate_of(clerk)["rests_on"].startswith("The owner's own metering")
    load_csv(metering(8))
    assert estimate_of(clerk)["quantity_mwh"] == "96.000000"


def test_a_cost_statement_outranks_the_cost_that_was_asked_for(clerk):
    give_cost(clerk)
    fuel = {
        "name": "bunker",
        "measure": "L",
        "opening": {"quantity": "1000", "amount": "9000000.00"},
        "purchases": [],
        "closing_quantity": "0",
    }
    body = {
        "period": "2026-06",
        "units": ["OIL_1"],
        "energy_mwh": "1000",
        "fuels": [fuel],
        "vom": {"rate": "1000"},
    }
    assert api(clerk).post("/api/v1/cost-statements", body, "application/json").status_code == 201
    assert estimate_of(clerk)["amount"] == "600000.00"
    assert "the cost statement for 2026-06" in estimate_of(clerk)["rests_on"]


def test_a_day_that_earned_more_than_it_cost_takes_nothing_from_another(clerk):
    load_mot("OIL_1", *NEXT_DAY, mw=120)
    load_prices(*price_rows("OIL_1", *NEXT_DAY, price=25_000))
    give_cost(clerk)
    assert web(clerk).get("/entitlements/").context["summary"]["entitled"].amount == 1_560_000
    assert web(clerk).post("/entitlements/worth/", {"cost": "6000"}).context["entitled"].amount == 120_000


def test_a_total_says_which_rows_it_has_no_pesos_for(clerk):
    web(clerk).post("/entitlements/costs/", {"unit:OIL_1": "6,000"})
    load_mot("COAL_1", "2026-06-23 23:05", "2026-06-24 01:00", mw=12)
    page = web(clerk).get("/entitlements/")
    total = page.context["summary"]["entitled"]
    assert total.rows == 3
    assert total.mwh == 144
    assert total.no_data == 2
    assert "About ₱120,000.00" in page.text
    assert "The pesos leave some rows out" in page.text


def test_a_day_with_no_prices_yet_is_rough_and_follows_the_latest_prices(clerk):
    load_mot("COAL_1", *NEXT_DAY, mw=12)
    give_cost(clerk)
    assert estimate_of(clerk, "COAL_1")["amount"] is None
    load_prices(*price_rows("COAL_1", "2026-06-20 10:05", "2026-06-20 10:10", price=8000))
    found = estimate_of(clerk, "COAL_1")
    assert found["amount"] == "120000.00"
    assert found["rough"]
    assert "its usual price" in found["rests_on"]


def test_a_possible_entitlement_rests_on_the_usual_output_or_else_the_capacity(clerk):
    announce(*NEXT_DAY)
    rows = {row.unit: row for row in possible_rows()}
    assert rows["OIL_1"].mwh == 60
    assert rows["COAL_1"].mwh == 600
    assert "full capacity" in estimate_of(clerk, "COAL_1")["rests_on"]


def test_what_a_withdrawal_frees_is_estimated_again(clerk):
    [claim] = new_claims.file(clerk, [span("OIL_1", *HOUR)])
    actions.withdraw(clerk, claim.pk)
    assert Entitlement.objects.get().mwh is None
    assert estimate_of(clerk)["quantity_mwh"] == "120.000000"
    jobs.drain("estimate")
    assert Entitlement.objects.get().mwh == 120


def test_an_estimate_is_not_stored_on_a_row_that_changed_meanwhile(clerk):
    Entitlement.objects.all().outdate_estimates()
    work_out = quantities.work_out

    def file_meanwhile(rows):
        work_out(rows)
        if not Claim.objects.exists():
            new_claims.file(clerk, [span("OIL_1", "2026-06-24 10:05", "2026-06-24 10:15")])

    with mock.patch.object(quantities, "work_out", file_meanwhile):
        quantities.estimate_pending()
    assert Entitlement.objects.get().mwh is None


def test_with_storage_down_the_pages_show_their_figures_and_file(clerk):
    give_cost(clerk)
    with mock.patch.object(store, "reading", side_effect=Unavailable("Storage is down.")):
        assert "₱1,560,000.00" in web(clerk).get("/entitlements/").text
        [claim] = new_claims.file(clerk, [span("OIL_1", *HOUR)])
        actions.withdraw(clerk, claim.pk)
        assert estimate_of(clerk)["rests_on"] == "Being estimated"


@pytest.mark.parametrize("cost", ["0", "-5", "18,000,000", "much"])
def test_a_cost_that_cannot_be_one_per_mwh_is_refused(clerk, cost):
    assert give_cost(clerk, cost).context["form"].errors
    assert not EstimateRate.objects.exists()


def test_a_units_own_cost_outranks_the_general_one_and_survives_its_change(clerk):
    web(clerk).post("/entitlements/costs/", {"unit:OIL_1": "6,000", "unit:FAR_1": "1"})
    give_cost(clerk)
    assert estimate_of(clerk)["amount"] == "120000.00"
    assert not EstimateRate.objects.filter(unit="FAR_1").exists()


def test_the_api_gives_spans_that_can_be_filed_and_no_rivals(clerk):
    [item] = api(clerk).get("/api/v1/entitlements").json()["items"]
    body = {"condition": item["condition"], "spans": item["spans"]}
    assert api(clerk_of("BRAVO")).get("/api/v1/entitlements").json() == {"items": [], "count": 0}
    assert api(clerk).post("/api/v1/claims", body, "application/json").json()["claims"][0]["intervals"] == 12
    assert api(clerk).get("/api/v1/entitlements").json()["count"] == 0


def test_a_periods_button_files_its_own_rows_and_returns_to_the_page(clerk):
    load_mot("COAL_1", *HOUR)
    [_, oil] = web(clerk).get("/month/2026-06/").context["lines"]
    form = {"everything": "", "query": f"period=2026-06&{oil.query}", "next": "/claims/?x=1"}
    assert web(clerk).post("/entitlements/file/", form).url == "/claims/?x=1"
    assert Claim.objects.get().units == "OIL_1"


def test_a_filter_that_is_not_valid_files_nothing_and_no_other_site_is_next(clerk):
    form = {"everything": "", "query": "period=June", "next": "//example.com/"}
    assert web(clerk).post("/entitlements/file/", form).url == "/entitlements/"
    assert not Claim.objects.exists()
