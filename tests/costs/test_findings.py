"""Each finding at its edge, and how findings are closed."""

import io
import zipfile
from datetime import date
from decimal import Decimal
from unittest.mock import Mock

import pytest

from addcom.accounts.models import AuditEntry, Notice
from addcom.claims.models import Claim, ClaimNotice
from addcom.claims.rules import findings as rules
from addcom.claims.rules.findings import FuelStock
from addcom.claims.rules.statement import Invoice, Start
from addcom.claims.services import findings
from addcom.claims.services.costs import metering
from addcom.claims.services.costs.support import Support
from addcom.core.errors import Forbidden, Invalid, Unavailable
from addcom.core.shapes import from_json
from tests.costs import months
from tests.costs.months import APRIL, MAY, approve, checklist, found, lower, month, purchase, start, submit
from tests.support.costs import CONSTRAINED_ON
from tests.support.data import load_csv
from tests.support.people import web


@pytest.fixture
def april(db, travel):
    travel("2026-06-01 09:00")
    months.approve_april()


def stock(quantity, value, name="bunker"):
    return FuelStock(name, "L", Decimal(quantity), Decimal(value))


@pytest.mark.parametrize(
    ("opened", "mismatches"),
    [
        pytest.param([stock(50, 3000)], 0, id="carried over"),
        pytest.param([stock(50, 3000, "Bunker C")], 0, id="only renamed"),
        pytest.param([stock(20, 1200), stock(30, 1800)], 0, id="shared by two plants"),
        pytest.param([stock(50, "3000.99")], 0, id="rounded to the peso"),
        pytest.param([stock(51, 3000)], 1, id="more fuel"),
        pytest.param([stock(50, 3001)], 1, id="dearer fuel"),
        pytest.param([], 1, id="the stock has vanished"),
        pytest.param([stock(60, 4000, "diesel")], 2, id="one fuel gone and another from nowhere"),
    ],
)
def test_an_opening_stock_is_the_last_closing_stock(opened, mismatches):
    assert len(rules.stock_mismatches([stock(50, 3000)], opened)) == mismatches


@pytest.mark.parametrize(
    ("kind", "slots", "unseen"),
    [
        ("startup", [101], []),
        ("startup", [112], []),
        ("startup", [113], [113]),
        ("startup", [100], [100]),
        ("startup", [101, 102], [102]),
        ("shutdown", [130], []),
        ("shutdown", [119], []),
        ("shutdown", [118], [118]),
        ("shutdown", [129, 130], [130]),
        ("shutdown", [101], [101]),
    ],
)
def test_each_start_needs_its_own_rise_within_the_hour(kind, slots, unseen):
    metered = {slot: Decimal(10 if 101 <= slot <= 130 else "-0.1") for slot in range(80, 150)}

    assert [own.slot for own in rules.unseen([Start("U", kind, n, 1) for n in slots], metered)] == unseen


def test_missing_metering_is_no_zero():
    assert rules.unseen([Start("U", "startup", 101, 1)], {101: Decimal(10), 102: Decimal(10)})


def test_what_makes_two_invoices_one():
    def shared(number="G-8", day=5, amount=100, same_file=False, **currency):
        one = Invoice("A", "F-007", date(2026, 5, 4), Decimal(100))
        other = Invoice("B", number, date(2026, 5, day), Decimal(amount), **currency)
        both = rules.marks_of(one, "scan") & rules.marks_of(other, "scan" if same_file else "")
        return [name for _, name, _ in both]

    assert shared() == shared("F-007", 4, 101, same_file=True) == []
    assert shared(day=4) == shared(day=4, amount=2, currency="USD", exchange_rate=Decimal(50)) == ["date"]
    assert shared(same_file=True) == ["file"]
    assert shared("SI 7") == ["digits in its number"]


@pytest.mark.slow
def test_figures_exactly_on_their_limits_are_no_finding(april):
    on_the_day = purchase("F-2", date="2026-03-26", amount="2040000.00")  # ₱66 a litre, with the stock.
    starts = [start(amount="22000.00")]
    fuel = {"purchases": [on_the_day], "closing_quantity": "7000"}

    assert found(submit(month(fuel=fuel, vom={"rate": "550"}, starts=starts))) == {}


@pytest.mark.slow
def test_figures_just_past_their_limits_are_closed_by_lowering(april):
    late = purchase("F-3", date="2026-03-25", quantity="0", amount="0.01")
    fuel = {"purchases": [purchase("F-2", amount="2040000.00"), late], "closing_quantity": "6999"}
    claim = submit(month(fuel=fuel, vom={"rate": "550.01"}, starts=[start(amount="22000.01")]))
    kinds = [own.kind for own in checklist(claim).open]
    assert kinds == ["invoice_date", *["above_benchmark"] * 3, "unusual_price"]

    for line, allowed in [("f3", "0"), ("f2", "2039000"), ("vom_rate", "550"), ("startup", "22000")]:
        lower(claim, line, allowed)

    assert found(claim) == {}


@pytest.mark.slow
def test_striking_an_unseen_start_closes_its_finding(april, reviewer):
    claim = submit(month(starts=[start(), start("10:30")]))
    assert list(found(claim)) == ["unseen_start"]

    reviewer.deduct(claim, "strike", unit="OIL_1", first=f"{MAY}-20 10:30", last=f"{MAY}-20 10:30")

    assert found(claim) == {}


@pytest.mark.slow
def test_energy_below_the_schedule(april):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n"
    load_csv(header + "".join(f"{MAY}-21 10:{minute},LUZON,OIL_1,OK,5000,120\n" for minute in (10, 15, 20)))
    claim = submit(month())
    assert found(claim) == {}

    load_csv(f"{header}{MAY}-21 10:25,LUZON,OIL_1,OK,5000,12\n")
    assert "79% of the 151 MWh" in found(claim)["energy_understated"]


def test_a_check_that_cannot_run_is_open(april, monkeypatch):
    claim = submit(month())

    def down(*_):
        raise Unavailable("The store is down.")

    monkeypatch.setattr(metering, "scheduled_energy", down)
    [own] = checklist(claim).open
    assert own.heading == "It could not be checked that the energy is stated in full"
    assert own.text == "OIL_1: The store is down."


@pytest.mark.slow
def test_editing_an_approved_closing_stock_hides_nothing(april, clerk):
    [last] = clerk.call("get", "cost-statements")["items"]
    clerk.call("put", f"cost-statements/{last['id']}", month(APRIL, fuel={"closing_quantity": "12000"}))

    seen = found(submit(month(fuel={"opening": {"quantity": "12000", "amount": "720000.00"}})))

    assert "2026-04, as approved, closed with 10,000 L" in seen["stock_mismatch"]


@pytest.mark.slow
def test_an_invoice_that_was_corrected_away_is_not_reused(april, clerk):
    mistaken = clerk.enter_statement(month(unit="BATTERY_1"))
    claim = submit(month())
    assert list(found(claim)) == ["reused_invoice"]

    clerk.call("put", f"cost-statements/{mistaken['id']}", month(unit="BATTERY_1", fuels=[]))
    assert found(claim) == {}


def test_an_acceptance_lasts_until_its_figures_change(april, clerk, reviewer):
    claim = submit(month(vom={"rate": "600"}))
    before, stored = checklist(claim), Claim.objects.get(pk=claim["id"])
    with pytest.raises(Forbidden):
        findings.accept(clerk.user, stored, before.open, "It is fine.")
    with pytest.raises(Invalid):
        findings.accept(reviewer.user, stored, before.open, " ")

    findings.accept(reviewer.user, stored, before.open, "The ERC raised it.")
    after = checklist(claim)
    assert (after.open, after.keys) == ([], before.keys)
    assert [(own.by, own.reason) for own in after.accepted] == [("staff", "The ERC raised it.")]
    assert AuditEntry.objects.filter(action="accept", reason="The ERC raised it.").count() == 1

    reviewer.act(claim, "return")
    url = f"cost-statements/{clerk.call('get', 'cost-statements')['items'][-1]['id']}"
    clerk.call("put", url, month(vom={"rate": "600.00"}, name="Bay plant"))
    assert found(claim) == {}
    clerk.call("put", url, month(vom={"rate": "601"}))
    assert "above_benchmark" in found(claim)


@pytest.mark.slow
def test_staff_accept_and_reopen_on_the_pages(april, reviewer):
    claim, browser = submit(month(vom={"rate": "600"})), web(reviewer.user)
    url, [seen] = f"/claims/{claim['id']}/findings", checklist(claim).open
    lower(claim, "vom_rate", "599")
    stale = browser.post(f"{url}/accept/", {"findings": [seen.key], "reason": "Fine."})
    assert "The findings have changed" in stale.text

    answer = {"findings": list(checklist(claim).keys), "reason": "Fine."}
    browser.post(f"{url}/accept/", answer)
    assert found(claim) == {}
    browser.post(f"{url}/reopen/", answer)
    assert list(found(claim)) == ["above_benchmark"]


def test_findings_that_stored_format_2_froze_still_open():
    old = {"kind": "left_out", "text": "Made up.", "evidence": [{"label": "L", "url": "/"}], "remedy_url": ""}

    assert from_json(rules.Checklist, {"open": [old]}).open[0].heading == "Left out"


def everything_shown_to(caller, claim):
    browser, url = web(caller.user), f"/claims/{claim['id']}/"
    dossier = zipfile.ZipFile(io.BytesIO(browser.get(f"{url}dossier.zip").getvalue()))
    statement = Claim.objects.get(pk=claim["id"]).statement_versions.get()
    return " ".join(
        [
            browser.get(url).text,
            browser.get(statement.get_absolute_url()).text,
            str(caller.claim(claim)),
            *(dossier.read(name).decode(errors="replace") for name in dossier.namelist()),
            *map(str, ClaimNotice.objects.filter(claim=claim["id"]).values_list("content")),
            *map(str, Notice.objects.filter(user=caller.user).values_list("title", "body")),
        ]
    )


@pytest.mark.slow
def test_a_claimant_never_learns_of_a_rivals_invoice_or_benchmark(db, travel, clerk, reviewer):
    travel("2026-06-01 09:00")
    months.load()
    approve(submit(month(unit="RIVAL_1", vom={"rate": "777"})))
    claim = submit(month())
    secrets = ["BRAVO", "RIVAL_1", "₱777.00", "is used twice"]

    before, for_staff = everything_shown_to(clerk, claim), everything_shown_to(reviewer, claim)
    approve(claim)
    after = everything_shown_to(clerk, claim)

    assert [secret for secret in secrets if secret not in for_staff] == []
    assert [secret for secret in secrets if secret in before + after] == []


@pytest.mark.slow
def test_a_statement_is_checked_once_for_all_its_claims(raised, clerk, reviewer, monkeypatch):
    other, scheduled = clerk.submit_case(CONSTRAINED_ON), Mock(wraps=metering.scheduled_energy)
    monkeypatch.setattr(metering, "scheduled_energy", scheduled)
    findings.checklists(map(Support, Claim.objects.all()))
    assert scheduled.call_count == 2  # Two plants, and one of them is in both claims.

    reviewer.approve(raised)
    assert list(found(other)) == ["doubtful_data"]  # Of its own intervals; the statement is answered.
