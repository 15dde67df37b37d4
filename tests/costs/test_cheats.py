"""Ways to be paid too much. Each ends in an open finding or a refusal, on default settings."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.models import Claim
from addcom.core import jobs
from addcom.market import own_data
from addcom.market.models import Import
from tests.costs import months
from tests.costs.months import APRIL, ENDS, MAY, approve, found, month, purchase, start, submit
from tests.support.data import load_csv


@pytest.fixture
def april(db, travel):
    travel("2026-06-01 09:00")
    months.approve_april()


def blocked(claim, reviewer):
    """Give the open findings of a claim that staff cannot approve."""
    answer = reviewer.send("post", f"claims/{claim['id']}/actions/approve", {"reason": "It looks right."})
    assert answer.status_code == 409
    return found(claim)


def test_an_honest_second_month_has_no_finding_at_all(april):
    claim = submit(month())
    checklist = months.checklist(claim)

    assert (checklist.open, checklist.accepted) == ([], [])
    assert len({own.kind for own in checklist.passed}) == 12
    assert approve(claim)["amount"] == "1290000.00"  # 120 MWh at 15,500 − 5,000, a start and a stop.


def test_an_invented_purchase_with_a_blank_pdf(april, reviewer):
    bought = [purchase("F-2"), purchase("X-9", quantity="950000", amount="57000000.00")]

    seen = blocked(submit(month(fuel={"purchases": bought}), proved=False), reviewer)

    assert "invoice X-9, ₱57,000,000.00" in seen["unproved_cost"]
    assert "against 250 L of bunker" in seen["above_benchmark"]


def test_diesel_burned_in_a_battery(april, reviewer):
    diesel = {"name": "diesel", "purchases": [purchase("D-1", quantity="800000", amount="56000000.00")]}

    seen = blocked(submit(month(unit="BATTERY_1", fuel=diesel)), reviewer)

    assert "is claimed for BATTERY_1 (battery)" in seen["unexpected_fuel"]


@pytest.mark.slow
def test_an_understated_closing_stock(april, reviewer):
    seen = blocked(submit(month(fuel={"closing_quantity": "0"})), reviewer)

    assert list(seen) == ["above_benchmark"]
    assert "₱20,000.00/MWh, 33.3% above the ₱15,000.00/MWh" in seen["above_benchmark"]


@pytest.mark.slow
def test_a_stock_that_comes_back_in_the_next_month(april, reviewer):
    opening = {"opening": {"quantity": "12000", "amount": "720000.00"}}

    seen = blocked(submit(month(fuel=opening)), reviewer)

    assert list(seen) == ["stock_mismatch"]
    assert "2026-04 closed with 10,000 L of bunker, worth ₱600,000.00" in seen["stock_mismatch"]


@pytest.mark.slow
def test_270_starts_five_minutes_apart(april, reviewer):
    starts = [start(f"{minutes // 60:02}:{minutes % 60:02}") for minutes in range(5, 1355, 5)]
    claim = submit(month(starts=starts), proved=False)

    assert "unseen_start" in blocked(claim, reviewer)
    assert sum(own.kind == "unseen_start" for own in months.checklist(claim).open) == 269


def test_the_same_invoice_with_corporation_for_corp(april, reviewer):
    again = purchase("No. 2026/04", supplier="Made-up Fuels Corporation")

    seen = blocked(submit(month(fuel={"purchases": [again]})), reviewer)

    assert list(seen) == ["reused_invoice"]
    assert "has the same amount and digits in its number" in seen["reused_invoice"]


@pytest.mark.slow
def test_small_rises_do_not_ratchet_the_benchmark(april, clerk, reviewer):
    a_tenth_more = submit(month(vom={"rate": "550"}))
    assert found(a_tenth_more) == {}
    approve(a_tenth_more)
    load_csv(
        "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
        f"{MAY}-20 11:05,CLUZ,OIL_1,1,SYSTEM VOLTAGE,SO INSTRUCTION\n"
    )
    [_, may] = clerk.call("get", "cost-statements")["items"]
    clerk.call("put", f"cost-statements/{may['id']}", month(vom={"rate": "600"}))
    clerk.attach(f"cost-statements/{may['id']}")
    tiny = clerk.file(
        {"unit": "OIL_1", "first": f"{MAY}-20 11:05", "last": f"{MAY}-20 11:05"}, condition="MRU"
    )

    assert "20% above the ₱500.00/MWh" in blocked(clerk.act(tiny, "submit"), reviewer)["above_benchmark"]


@pytest.mark.slow
def test_a_claim_with_no_contracts_file(db, travel, reviewer):
    travel("2026-06-01 09:00")
    months.load_without_contracts()

    assert "No contracts at all are loaded" in blocked(submit(month()), reviewer)["no_contracts"]


@pytest.mark.slow
def test_a_contracts_file_that_leaves_the_unit_out(april, reviewer):
    load_csv(f"{months.CONTRACTS}OIL_1,COOP,{APRIL}-02 10:05,8\n")
    claim = submit(month())
    assert "OIL_1 has no contracts on 20 May 2026" in blocked(claim, reviewer)["no_contracts"]

    load_csv(f"{months.CONTRACTS}OIL_1,COOP,{MAY}-20 10:05,0\n")
    assert found(claim) == {}


@pytest.mark.slow
def test_a_price_that_is_not_the_operators(april, reviewer):
    load_csv("unit,interval_end,price\n" + "".join(f"OIL_1,{MAY}-20 {end},100\n" for end in ENDS))

    assert list(blocked(submit(month()), reviewer)) == ["doubtful_data"]


@pytest.mark.slow
def test_the_claimants_own_upload_gives_no_price_and_its_metering_is_doubted(april, clerk, reviewer):
    claim = submit(month(energy_mwh="121"))
    sheet = f"unit,interval_end,gesq_mwh,price\nOIL_1,{MAY}-20 10:05,10.5,4000\n"
    sent = clerk.client.post("/api/v1/imports", {"file": SimpleUploadedFile("mine.csv", sheet.encode())})
    assert sent.status_code < 300, sent.text
    with jobs.inline():
        own_data.adopt(Import.objects.get(owner__isnull=False), reviewer.user, "Checked.", replace=True)

    assert list(blocked(claim, reviewer)) == ["doubtful_data"]
    assert Claim.objects.get(pk=claim["id"]).calculation.days[0].earned == 5000 * 120.5


@pytest.mark.slow
def test_half_an_hour_with_the_whole_hours_bill(april, clerk):
    clerk.enter_statement(month())
    claim = clerk.file({"unit": "OIL_1", "first": f"{MAY}-20 10:05", "last": f"{MAY}-20 10:30"})
    totals = {"fuel": "1800000.00", "vom": "0.00", "startup": "0.00", "shutdown": "0.00"}

    assert claim["intervals"] == 12
    assert clerk.send("put", f"claims/{claim['id']}/costs", totals).status_code == 404


@pytest.mark.slow
def test_half_the_energy_with_the_whole_bill(april, clerk, reviewer):
    claim = submit(month(energy_mwh="60"))

    assert list(blocked(claim, reviewer)) == ["energy_understated"]
    assert clerk.amount(claim) == 1_290_000


@pytest.mark.slow
def test_one_member_of_staff_pays_nothing(april, reviewer):
    claim = submit(month())
    reviewer.act(claim, "approve")
    reviewer.send("post", f"claims/{claim['id']}/actions/approve", {"reason": "Once more."})

    assert reviewer.claim(claim)["state"] == "under_review"


@pytest.mark.slow
def test_a_signed_report_does_not_serve_dearer_figures(april, clerk):
    statement = clerk.enter_statement(month())
    dearer = month(fuel={"purchases": [purchase("F-2", amount="28800000.00")]})
    clerk.call("put", f"cost-statements/{statement['id']}", dearer)
    claim = clerk.file({"unit": "OIL_1", "first": f"{MAY}-20 10:05", "last": f"{MAY}-20 11:00"})

    assert "fuel report of the present figures" in clerk.refusal(
        "post", f"claims/{claim['id']}/actions/submit"
    )
