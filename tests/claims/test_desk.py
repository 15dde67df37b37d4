"""The reviewer's pages: the queue, a claim and its parts, and approving several claims together."""

import csv
import html
import json
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.models import Award, Claim
from addcom.claims.services import findings
from addcom.claims.services.calculation import calculate, worksheet
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import documents, new_claims
from addcom.claims.services.review import queue
from addcom.claims.services.workflow import actions, approval, casework, cuts
from addcom.core import files, jobs
from addcom.core.errors import Unavailable
from addcom.market import store
from addcom.market.rules.intervals import parse_slot
from tests.support import desk
from tests.support.claims import FINDING_KINDS, approve, fresh, pdf_file, span, strike
from tests.support.data import load_csv
from tests.support.desk import file_hour, plant, state, submitted, with_costs
from tests.support.people import clerk_of, person, web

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


def clean(unit):
    """A claim under review, whose findings a colleague has accepted."""
    claim = submitted(with_costs(unit))
    findings.accept(person("third", "staff"), claim, findings.checklist(Support(claim)).open, "Seen.")
    return claim


def test_a_claimant_is_not_told_that_nothing_is_open_before_its_costs_are_checked():
    claim = file_hour("OIL_1")
    page = page_of(claim, clerk_of(claim.participant.code))
    assert "Its costs cannot be checked yet" in page and "No finding is open" not in page


def test_claims_with_nothing_open_are_approved_together_by_each_of_two_people(staff):
    claims, dear = [clean("OIL_1"), clean("COAL_1")], submitted(with_costs("RIVAL_1", 100_000))
    offered = web(staff).get("/queue/approve/")
    assert re.findall(r'name="claims"\s+value="([^"]+)"', offered.text) == ticks(*claims)["claims"]
    assert "OIL_1 at ₱18,000.00/MWh" in words(offered)

    told = words(web(staff).post("/queue/approve/", ticks(*claims, dear), follow=True))
    assert "You gave a first approval" in told
    assert f"{dear} was not approved" in told
    assert f"approved {claims[0]} already" in words(
        web(staff).post("/queue/approve/", ticks(*claims), follow=True)
    )
    assert "as the second approver" not in words(web(staff).get("/queue/")).partition("Reviewer")[0]
    assert not Award.objects.exists()

    second = web(person("second", "staff"))
    assert "Waiting for you as the second approver 2 claims" in words(second.get("/queue/"))
    assert "staff approved it first" in words(second.get("/queue/approve/?second"))
    told = words(second.post("/queue/approve/?second", ticks(*claims), follow=True))
    assert "Approved 2 claims, for ₱720,000.00" in told
    assert [claim.awards.get().amount for claim in claims] == [360_000, 360_000]


def test_a_claim_that_changed_or_has_a_colleagues_note_is_not_approved_with_the_rest(staff):
    struck, noted = clean("OIL_1"), clean("COAL_1")
    strike(struck, "OIL_1", (parse_slot("2026-05-20 10:05"),) * 2)
    casework.write(person("second", "staff"), noted.pk, "Ask about the supplier.", internal=True)
    assert "second has left a note on it" in words(web(staff).get("/queue/approve/"))
    told = words(web(staff).post("/queue/approve/", ticks(struck, noted), follow=True))
    assert "It has changed since you opened it" in told
    assert "second has left a note on it" in told
    assert not Claim.objects.filter(first_approval__isnull=False).exists()


def test_the_next_claim_follows_a_decision_and_a_returned_one_stands_out(staff):
    first, second = (submitted(with_costs(unit)) for unit in ("OIL_1", "COAL_1"))
    assert "Next claim" not in page_of(first, staff)
    actions.send_back(staff, first.pk, "The invoice is cut off.")
    assert f"Next claim: {second}" in page_of(first, staff)
    assert "1 claim was returned to you" in words(web(desk.clerk(first)).get("/claims/"))
    assert (
        f"{first},ALPHA,Returned" in web(staff).get("/claims/?state=returned&export=csv").getvalue().decode()
    )
    approval.approve(staff, second.pk, "Seen.", None, FINDING_KINDS)
    assert "No other claim is waiting for you" in page_of(second, staff)


def test_the_queue_names_the_data_that_a_claim_waits_for(staff):
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"
    load_csv(f"{header}\n05/20/2026 11:05,CLUZ,OIL_1,120,MOT RAISE,SO INSTRUCTION\n")
    submitted(with_costs("OIL_1"))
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
    assert queue.waiting_for(fresh(claim), calculate.failing()).detail == "its calculation failed"
    assert "Calculating the amounts" not in web(desk.clerk(claim)).get("/month/2026-05/").text
    web(staff).post(f"/claims/{claim.pk}/retry/")
    assert fresh(claim).quantity_mwh == 120
    assert calculate.failing() == set()


def test_with_storage_down_the_page_opens_and_each_part_says_what_it_lacks(staff, monkeypatch):
    state(plant("OIL_1"))
    claim = submitted(file_hour("OIL_1"))

    def down(*_, **__):
        raise Unavailable("Stored files cannot be read.")

    monkeypatch.setattr(files, "open_stored", down)
    monkeypatch.setattr(store, "reading", down)
    assert "₱360,000.00" in page_of(claim, staff)
    parts = [f"/claims/{claim.pk}/{name}" for name in ("intervals/", "instructions/", "charts/?unit=OIL_1")]
    for address in parts:
        assert "cannot be shown just now" in words(web(staff).get(address))


def test_deductions_are_listed_with_links_that_undo_them(staff):
    claim = submitted(with_costs("OIL_1"))
    strike(claim, "OIL_1", (parse_slot("2026-05-20 10:05"),) * 2)
    cuts.lower(staff, claim.statement_versions.get(), "vom_rate", Decimal(17_000), "The order gives less.")
    page = web(staff).get(claim.get_absolute_url())
    assert "allowed ₱17,000" in words(page)
    links = re.findall(r'<a href="([^"]+)">Undo', page.text)
    shown = [words(web(staff).get(html.unescape(link))) for link in links]
    assert ["₱240,000.00" in shown[0], "₱230,000.00" in shown[1]] == [True, True]
    assert "Undo" not in page_of(claim, desk.clerk(claim))


def test_the_reviewer_sees_how_the_statement_differs_from_an_approved_one(staff):
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"
    load_csv(f"{header}\n05/21/2026 11:05,CLUZ,OIL_1,120,MOT RAISE,SO INSTRUCTION\n")
    saved = state(plant("OIL_1"))
    first = approve(submitted(file_hour("OIL_1")))
    statements.save(desk.clerk(first), replace(plant("OIL_1"), energy_mwh=Decimal(900)), saved.pk)
    statements.add_documents(desk.clerk(first), saved.pk, [("fuel_report", pdf_file(text="new report"))])
    [second] = new_claims.file(desk.clerk(first), [span("OIL_1", "2026-05-21 11:05", "2026-05-21 11:05")])
    shown = page_of(submitted(second), staff)
    assert "₱20,000.000000/MWh" in shown
    assert "The energy stated (MWh) was 1,000, and is 900." in shown


def test_a_capped_interval_is_marked_on_both_charts(staff):
    load_csv("unit,interval_end,il_mw\nOIL_1,2026-05-20 10:10,0\n")
    claim = with_costs("OIL_1")
    page = web(staff).get(f"/claims/{claim.pk}/charts/?unit=OIL_1").text
    specs = map(json.loads, re.findall(r'type="application/json">(.*?)</script>', page))
    energy, price = ({one["label"]: one["data"] for one in spec["data"]["datasets"]} for spec in specs)
    assert [Decimal(value) for value in energy["Quantity paid on (ACQ)"][:3]] == [10, 5, 10]
    assert [value is not None for value in energy["Capped at the schedule"]] == [False, True, *[False] * 10]
    assert [value is not None for value in price["Capped at the schedule"]] == [False, True, *[False] * 10]
    assert price["Rate"] == ["18000.00"] * 12


def test_a_claim_shows_its_stored_deadlines_and_the_stricter_date(staff):
    claim = with_costs("OIL_1")
    assert "On the stricter reading : 26 Jul 2026" in page_of(claim, desk.clerk(claim))
    approve(submitted(claim))
    Claim.objects.filter(pk=claim.pk).update(decision_due=date(2026, 6, 30))
    assert "Decision due 30 Jun 2026" in page_of(claim, staff)


@pytest.mark.slow
def test_a_sheets_cells_stay_text(staff):
    claim = file_hour("OIL_1")
    sheet = SimpleUploadedFile("fuel.csv", b"item,note\nfuel,<script>alert(1)</script>\n")
    [document] = documents.upload(desk.clerk(claim), claim.pk, "other", [sheet])
    jobs.drain("read_documents")
    page = web(staff).get(f"/claims/documents/{document.pk}/preview/")
    assert "<td>&lt;script&gt;alert(1)&lt;/script&gt;</td>" in page.text


def test_the_export_of_claims_has_the_approvers_and_claimed_against_allowed(staff):
    claim = submitted(with_costs("OIL_1"))
    cuts.lower(staff, claim.statement_versions.get(), "vom_rate", Decimal(17_000), "The order gives less.")
    approve(claim)
    file_hour("COAL_1")
    for user in (staff, desk.clerk(claim)):
        filed, row = csv.DictReader(
            web(user).get("/claims/?export=csv").getvalue().decode("utf-8-sig").splitlines()
        )
        names = ["First approver", "Second approver", "Rate (PhP/MWh)", "Amount claimed", "Amount", "Decided"]
        assert [row[name] for name in names] == [
            "staff",
            "second",
            "17000.000000",
            "360000.00",
            "240000.00",
            "2026-05-27 09:00",
        ]
        assert [filed[name] for name in names] == [""] * 6
        assert next(iter(row)) == "Claim"
