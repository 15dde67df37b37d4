"""The reviewer's pages: the queue, a claim and its parts, and approving several claims together."""

import html
import json
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.models import Claim, State
from addcom.claims.services.calculation import figures, worksheet
from addcom.claims.services.costs import statements
from addcom.claims.services.filing import documents
from addcom.claims.services.review import queue
from addcom.claims.services.workflow import decisions, deductions, four_eyes
from addcom.core import files, jobs
from addcom.core.errors import Unavailable
from addcom.market import store
from addcom.market.rules.intervals import parse_slot
from tests.support import desk
from tests.support.claims import fresh
from tests.support.data import load_csv
from tests.support.desk import HOURS_BILL, file_hour, plant, state, submitted, with_totals
from tests.support.people import person, web

pytestmark = pytest.mark.usefixtures("hour")


@pytest.fixture
def hour(db, travel):
    travel("2026-05-27 09:00")
    desk.load_hour()


def words(response):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def page_of(claim, user):
    return words(web(user).get(claim.get_absolute_url()))


def ticks(*claims):
    return {"claims": [f"{claim.pk}:{claim.version}" for claim in claims]}


def test_claims_without_findings_are_approved_together_each_with_its_record(staff):
    clean = [submitted(with_totals(unit, HOURS_BILL)) for unit in ("OIL_1", "COAL_1")]
    dear = submitted(with_totals("RIVAL_1", 12_000_000))
    offered = web(staff).get("/queue/approve/")
    assert re.findall(r'name="claims"\s+value="([^"]+)"', offered.text) == ticks(*clean)["claims"]

    told = words(web(staff).post("/queue/approve/", ticks(*clean, dear), follow=True))
    assert "Approved 2 claims, for ₱720,000.00" in told
    assert f"{dear} was not approved. It has 2 findings: the rate is unusual" in told
    assert [claim.awards.get().amount for claim in clean] == [360_000, 360_000]
    assert fresh(dear).state == State.UNDER_REVIEW


def test_a_claim_that_changed_or_gained_a_finding_is_not_approved_with_the_rest(staff):
    lowered = submitted(with_totals("OIL_1", HOURS_BILL))
    copied = submitted(with_totals("COAL_1", HOURS_BILL, invoice="shared"))
    deductions.lower(staff, lowered.pk, "fuel", Decimal(2_000_000), "Made up.")
    with_totals("RIVAL_1", HOURS_BILL, invoice="shared")
    told = words(web(staff).post("/queue/approve/", ticks(lowered, copied), follow=True))
    assert "It has changed since you opened it" in told
    assert "a document is used twice" in told
    assert not Claim.objects.filter(state=State.APPROVED).exists()


def test_approving_together_still_takes_two_above_the_limit(staff, admin):
    four_eyes.set_second_approval_limit(admin, Decimal(1))
    claim = submitted(with_totals("OIL_1", HOURS_BILL))
    web(staff).post("/queue/approve/", ticks(claim))
    web(staff).post("/queue/approve/", ticks(fresh(claim)))
    assert fresh(claim).state == State.UNDER_REVIEW
    assert "A second approver" in words(web(staff).get("/queue/"))
    web(person("second", "staff")).post("/queue/approve/", ticks(fresh(claim)))
    assert fresh(claim).state == State.APPROVED


def test_the_next_claim_follows_a_decision_and_a_returned_one_stands_out(staff):
    first, second = (submitted(with_totals(unit, HOURS_BILL)) for unit in ("OIL_1", "COAL_1"))
    assert "Next claim" not in page_of(first, staff)
    decisions.send_back(staff, first.pk, "The invoice is cut off.")
    assert f"Next claim: {second}" in page_of(first, staff)
    assert "1 claim was returned to you" in words(web(desk.clerk(first)).get("/claims/"))
    assert (
        f"{first},ALPHA,Returned" in web(staff).get("/claims/?state=returned&export=csv").getvalue().decode()
    )
    decisions.approve(staff, second.pk)
    assert "No other claim is waiting for you" in page_of(second, staff)


def test_the_queue_names_the_data_that_a_claim_waits_for(staff):
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"
    load_csv(f"{header}\n05/20/2026 11:05,CLUZ,OIL_1,120,MOT RAISE,SO INSTRUCTION\n")
    submitted(with_totals("OIL_1", HOURS_BILL, last="11:05"))
    listed = words(web(staff).get("/queue/"))
    assert "Missing data metered energy (GESQ), initial loading (IL) and price" in listed
    assert "the missing data of 1 undecided claim" in listed


def test_a_failed_calculation_says_so_and_staff_can_retry_it(staff, monkeypatch):
    def broken(*_, **__):
        raise Unavailable("A made-up file cannot be read.")

    with monkeypatch.context() as patch:
        patch.setattr(worksheet, "work_out", broken)
        claim = file_hour("OIL_1")
        with pytest.raises(Unavailable):
            jobs.drain()
    assert "The calculation failed. A made-up file cannot be read." in page_of(claim, staff)
    assert "The calculation failed." in words(web(staff).get(f"/claims/{claim.pk}/progress/"))
    assert "Calculate it again" not in page_of(claim, desk.clerk(claim))
    assert queue.waiting_for(fresh(claim)).detail == "its calculation failed"
    assert "Calculating the amounts" not in web(desk.clerk(claim)).get("/month/2026-05/").text
    web(staff).post(f"/claims/{claim.pk}/retry/")
    assert fresh(claim).quantity_mwh == 120
    assert figures.failing() == set()


def test_with_storage_down_the_page_opens_and_each_part_says_what_it_lacks(staff, monkeypatch):
    state(plant("OIL_1"))
    claim = submitted(file_hour("OIL_1"))

    def down(*_, **__):
        raise Unavailable("Stored files cannot be read.")

    monkeypatch.setattr(files, "open_stored", down)
    monkeypatch.setattr(store, "reading", down)
    assert "₱360,000.00" in page_of(claim, staff)
    parts = [f"/claims/{claim.pk}/{name}" for name in ("intervals/", "instructions/", "charts/?unit=OIL_1")]
    for address in [*parts, f"/claims/documents/{claim.documents.first().pk}/preview/"]:
        assert "cannot be shown just now" in words(web(staff).get(address))


def test_deductions_are_listed_with_links_that_undo_them(staff):
    claim = submitted(with_totals("OIL_1", HOURS_BILL))
    deductions.strike(staff, claim.pk, "OIL_1", (parse_slot("2026-05-20 11:00"),) * 2, "Not instructed.")
    deductions.lower(staff, claim.pk, "fuel", Decimal(1_870_000), "One receipt is for another plant.")
    deductions.carry_out(staff, claim.pk, deductions.setting_off("OIL_1", date(2026, 5, 20)), "Left out.")
    page = web(staff).get(claim.get_absolute_url())
    assert "allowed ₱1,870,000.00 of the ₱1,980,000.00 claimed" in words(page)
    assert "Set off ₱80,000.00" in words(page)
    assert "₱2,160,000.00 was entered for 12 intervals" in words(page)
    links = re.findall(r'<a href="([^"]+)">Undo', page.text)
    assert len(links) == 3
    for link in links:
        assert "₱240,000.00" in words(web(staff).get(html.unescape(link)))
    assert "Undo" not in page_of(claim, desk.clerk(claim))


def test_the_reviewer_sees_earlier_rates_and_how_the_statement_changed(staff):
    saved = state(plant("OIL_1"))
    first = submitted(file_hour("OIL_1", last="10:15"))
    decisions.approve(staff, first.pk)
    statements.save(desk.clerk(first), replace(plant("OIL_1"), energy_mwh=Decimal(900)), saved.pk)
    second = submitted(file_hour("OIL_1", first="10:20"))
    shown = page_of(second, staff)
    assert "₱20,000.000000/MWh" in shown
    assert "Approved before ₱18,000.00 (2026-05)" in shown
    assert "All oil units ₱18,000.00/MWh" in shown
    assert "The energy stated (MWh) was 1,000, and is 900." in shown
    assert "All oil units" not in page_of(second, desk.clerk(second))


def test_a_capped_interval_is_marked_on_both_charts(staff):
    load_csv("unit,interval_end,il_mw\nOIL_1,2026-05-20 10:10,0\n")
    claim = with_totals("OIL_1", HOURS_BILL, last="10:15")
    page = web(staff).get(f"/claims/{claim.pk}/charts/?unit=OIL_1").text
    specs = map(json.loads, re.findall(r'type="application/json">(.*?)</script>', page))
    energy, price = ({one["label"]: one["data"] for one in spec["data"]["datasets"]} for spec in specs)
    assert [Decimal(value) for value in energy["Quantity paid on (ACQ)"]] == [10, 5, 10]
    assert [value is not None for value in energy["Capped at the schedule"]] == [False, True, False]
    assert [value is not None for value in price["Capped at the schedule"]] == [False, True, False]
    assert price["Rate"] == ["72000.00"] * 3


def test_a_claim_shows_its_stored_deadlines_and_the_stricter_date(staff):
    claim = with_totals("OIL_1", HOURS_BILL)
    assert "On the stricter reading : 26 Jul 2026" in page_of(claim, desk.clerk(claim))
    decisions.approve(staff, submitted(claim).pk)
    Claim.objects.filter(pk=claim.pk).update(decision_due=date(2026, 6, 30))
    assert "Decision due 30 Jun 2026" in page_of(claim, staff)


def test_impossible_values_are_pointed_out_and_keep_a_claim_from_a_joint_approval(staff):
    claim = submitted(with_totals("OIL_1", HOURS_BILL))
    assert "No value that this claim uses" in words(web(staff).get(f"/claims/{claim.pk}/doubts/"))
    load_csv("unit,capacity_mw\nRIVAL_1,1\n")
    claim = submitted(with_totals("RIVAL_1", HOURS_BILL))
    assert "values that cannot be true" in words(web(staff).get(f"/claims/{claim.pk}/doubts/"))
    web(staff).post("/queue/approve/", ticks(claim))
    assert fresh(claim).state == State.UNDER_REVIEW


@pytest.mark.slow
def test_a_sheets_cells_stay_text(staff):
    claim = file_hour("OIL_1")
    sheet = SimpleUploadedFile("fuel.csv", b"item,note\nfuel,<script>alert(1)</script>\n")
    [document] = documents.upload(desk.clerk(claim), claim.pk, "other", [sheet])
    page = web(staff).get(f"/claims/documents/{document.pk}/preview/")
    assert "<td>&lt;script&gt;alert(1)&lt;/script&gt;</td>" in page.text
