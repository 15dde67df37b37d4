"""The seven findings, on the worked hour. Its figures are round, so each answer can be checked by hand."""

import io
import zipfile
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from addcom.accounts.models import Notice
from addcom.claims.models import Claim, ClaimNotice
from addcom.claims.rules import findings as rules
from addcom.claims.rules.statement import Start
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import findings, metering, statements, totals
from addcom.claims.services.workflow import decisions, deductions
from addcom.core.errors import Unavailable
from addcom.market.rules.intervals import parse_slot
from tests.support import costs, desk
from tests.support.data import load_csv
from tests.support.desk import HOURS_BILL, file_hour, plant, purchase, state, submitted, with_totals
from tests.support.people import api, clerk_of, person, web

LAST_SIX = parse_slot("2026-05-20 10:35"), parse_slot("2026-05-20 11:00")


@pytest.fixture
def hour(db, travel):
    travel("2026-05-27 09:00")
    desk.load_hour()


def found(claim, viewer=None):
    """The text of each kind of finding."""
    texts = {}
    for finding in findings.findings_for(figures.calculate(claim.pk), viewer or person("staff", "staff")):
        texts[finding.kind] = f"{texts.get(finding.kind, '')} {finding.text}".strip()
    return texts


def renamed(figures_of_plant, name):
    return replace(figures_of_plant, fuels=[replace(figures_of_plant.fuels[0], name=name)])


APRIL = plant("OIL_1", "2026-04")
CARRIED_OVER = plant("OIL_1", opening=(50_000, 3_000_000))


@pytest.mark.parametrize(
    ("may", "mismatches"),
    [
        pytest.param(CARRIED_OVER, 0, id="carried over"),
        pytest.param(renamed(CARRIED_OVER, "Bunker C"), 0, id="only renamed"),
        pytest.param(plant("OIL_1", opening=(50_000, "3000000.99")), 0, id="rounded to the peso"),
        pytest.param(plant("OIL_1", opening=(50_001, 3_000_000)), 1, id="more fuel"),
        pytest.param(plant("OIL_1", opening=(50_000, 3_000_001)), 1, id="dearer fuel"),
        pytest.param(plant("OIL_1", opening=(0, 0)), 1, id="the stock has vanished"),
        pytest.param(renamed(plant("OIL_1"), "diesel"), 2, id="one fuel gone and another from nowhere"),
    ],
)
def test_an_opening_stock_is_the_last_closing_stock(may, mismatches):
    assert len(rules.stock_mismatches([APRIL], [may])) == mismatches


def test_two_plants_that_become_one_add_their_stocks():
    assert rules.stock_mismatches([APRIL, APRIL], [plant("OIL_1", opening=(100_000, 6_000_000))]) == []


def test_a_figure_exactly_on_its_limit_is_no_finding():
    assert not rules.is_unusual(Fraction(22_500), Fraction(18_000), Decimal("1.25"))
    assert rules.is_unusual(Fraction("22500.000001"), Fraction(18_000), Decimal("1.25"))
    assert not rules.is_below_schedule(Decimal(800), Fraction(1000))
    assert rules.is_below_schedule(Decimal("799.999"), Fraction(1000))
    assert not rules.is_below_metering(Decimal(120), Decimal(120))


def test_striking_the_profitable_half_leaves_its_surplus_until_it_is_set_off(hour, staff):
    claim = submitted(with_totals("OIL_1", HOURS_BILL))
    assert found(claim) == {}

    claim = deductions.strike(staff, claim.pk, "OIL_1", LAST_SIX, "Made up.")
    [finding] = findings.findings_for(claim, staff)
    assert claim.amount == 780_000
    assert finding.kind == "left_out"
    assert "₱420,000.00" in finding.text
    assert web(staff).get(finding.url).text.count("₱70,000.00") == 6

    day = claim.rules_day
    deductions.carry_out(staff, claim.pk, deductions.setting_off("OIL_1", day, Decimal(20_000)), "Made up.")
    assert "₱400,000.00 is not" in found(claim)["left_out"]
    deductions.carry_out(staff, claim.pk, deductions.setting_off("OIL_1", day), "Made up.")
    assert found(claim) == {}


def test_a_claimant_is_told_before_submitting_what_it_leaves_out(hour):
    claim = with_totals("OIL_1", HOURS_BILL // 2, last="10:30")
    seen = found(claim, desk.clerk(claim))
    assert list(seen) == ["left_out"]
    assert "₱420,000.00" in seen["left_out"]


def test_the_whole_bill_and_one_invoice_on_two_claims(hour):
    first = with_totals("OIL_1", HOURS_BILL, invoice="the hour's", last="10:15")
    second = with_totals("OIL_1", HOURS_BILL, invoice="the hour's", first="10:20", last="10:30")
    seen = found(first, desk.clerk(first))
    assert list(seen) == ["reused_document", "unusual_rate"]
    assert f"invoices.pdf, supports totals of ₱2,160,000.00 on {second}" in seen["reused_document"]
    assert "₱72,000.00/MWh" in seen["unusual_rate"]
    assert first.reference in found(second)["reused_document"]

    decisions.withdraw(desk.clerk(second), second.pk)
    assert list(found(first)) == ["unusual_rate"]


def test_a_claim_split_by_late_data_shares_its_documents_in_peace(hour):
    claim = submitted(with_totals("OIL_1", HOURS_BILL))
    rows = "".join(f"05/20/2026 {end},LUZON,OIL_1,G,5000\n" for end in desk.ENDS[:3])
    load_csv(f"TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n{rows}")
    split_off = Claim.objects.get(condition="PSM")
    assert found(claim) == {}
    assert found(split_off) == {}

    totals.enter_by_unit(desk.clerk(claim), split_off.pk, {"OIL_1": desk.four_costs(600_000)})
    assert list(found(split_off)) == ["reused_document"]


def test_four_totals_are_pooled_only_over_several_units_or_days(hour):
    both, alone = file_hour("OIL_1", "COAL_1"), file_hour("RIVAL_1")
    for claim in (both, alone):
        totals.enter(desk.clerk(claim), claim.pk, desk.four_costs(HOURS_BILL))
    assert "₱2,160,000.00 in all cover 2 units and 1 trading day" in found(both)["pooled_costs"]
    assert found(alone) == {}


def test_the_worked_plants_raise_no_finding(db, travel):
    travel("2026-05-27 09:00")
    costs.load_plants()
    clerk, staff = costs.clerk_caller(), costs.staff_caller()
    clerk.enter_statement(costs.OIL_STATEMENT)
    clerk.enter_statement(costs.COAL_STATEMENT)
    for case in (costs.RAISED, costs.CONSTRAINED_ON):
        claim = clerk.submit_case(case)
        assert staff.claim(claim)["findings"] == []
        assert staff.act(claim, "approve")["findings"] == []


def test_claims_of_one_honest_statement_have_no_findings(hour, staff):
    state(APRIL)
    state(replace(CARRIED_OVER, energy_mwh=Decimal(400)))
    first, second = file_hour("OIL_1", last="10:15"), file_hour("OIL_1", first="10:20", last="10:30")
    decisions.approve(staff, submitted(first).pk)
    assert found(first) == {}
    assert found(second) == {}


def test_a_statement_that_repeats_invoices_and_inflates_its_stock(hour):
    april = state(plant("OIL_1", "2026-04", bought=[purchase("F-7")]), invoice="April's")
    bought = [purchase("f 7", "MADE-UP FUELS"), purchase("F-8"), purchase("F-8")]
    state(plant("OIL_1", energy=119, bought=bought, closing=740_000), invoice="April's")
    claim = file_hour("OIL_1")
    seen = found(claim, desk.clerk(claim))
    assert f"supports cost statement {april}" in seen["reused_document"]
    assert (
        f"f 7 of MADE-UP FUELS (₱12,000,000.00) is also in cost statement {april}" in seen["reused_invoice"]
    )
    assert "F-8 of Made-up Fuels (₱12,000,000.00) 2 times" in seen["reused_invoice"]
    assert "150,000 L, worth ₱9,000,000.00, but 2026-04 closed with 50,000 L" in seen["stock_mismatch"]
    assert "states 119 MWh, but 120 MWh is metered" in seen["energy_understated"]


def test_an_invoice_that_was_corrected_away_is_not_reused(hour):
    mistaken = state(plant("COAL_1", bought=[purchase("F-7")]))
    statements.save(clerk_of("ALPHA"), plant("COAL_1"), mistaken.pk)
    state(plant("OIL_1", bought=[purchase("F-7")]))
    assert found(file_hour("OIL_1")) == {}


def test_energy_far_below_the_schedule(hour, staff, monkeypatch):
    ends = [f"{hour:02}:{minute:02}" for hour in range(1, 10) for minute in range(0, 60, 5)]
    rows = "".join(f"05/21/2026 {end},LUZON,OIL_1,OK,5000,120\n" for end in ends)
    load_csv(f"TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n{rows}")
    state(plant("OIL_1", energy=810))
    claim = file_hour("OIL_1")
    assert "810 MWh, which is 75% of the 1,080 MWh" in found(claim)["energy_understated"]

    def down(*_):
        raise Unavailable("Made up.")

    monkeypatch.setattr(metering, "scheduled_energy", down)
    assert not findings.review(figures.calculate(claim.pk), staff).complete


def test_totals_above_the_units_own_statement(hour):
    state(plant("OIL_1"))
    claim = with_totals("OIL_1", HOURS_BILL)
    assert found(claim) == {}
    totals.enter_by_unit(desk.clerk(claim), claim.pk, {"OIL_1": desk.four_costs(HOURS_BILL + 120)})
    assert "more than the ₱18,000.00/MWh that its own cost statement gives" in found(claim)["unusual_rate"]


def test_a_start_can_make_a_days_rate_unusual(hour):
    start = Start("OIL_1", "startup", parse_slot("2026-05-20 10:05"), Decimal(12_000_000))
    state(replace(plant("OIL_1"), starts=[start]))
    assert "₱118,000.00/MWh" in found(file_hour("OIL_1"))["unusual_rate"]


def test_a_units_own_rates_come_before_its_technologys(hour, staff):
    decisions.approve(staff, submitted(with_totals("RIVAL_1", 12_000_000)).pk)
    decisions.approve(staff, submitted(with_totals("OIL_1", 780_000, last="10:15")).pk)
    claim = with_totals("OIL_1", 990_000, first="10:20", last="10:30")
    assert "1.25 times the median of ₱26,000.00/MWh" in found(claim, desk.clerk(claim))["unusual_rate"]


def everything_shown_to(user, claim):
    dossier = zipfile.ZipFile(io.BytesIO(web(user).get(f"/claims/{claim.pk}/dossier.zip").getvalue()))
    return " ".join(
        [
            web(user).get(claim.get_absolute_url()).text,
            web(user).get(f"/claims/{claim.pk}/actions/submit/").text,
            str(api(user).get(f"/api/v1/claims/{claim.pk}").json()),
            *(dossier.read(name).decode(errors="replace") for name in dossier.namelist()),
            *map(str, ClaimNotice.objects.filter(claim=claim).values_list("content")),
            *map(str, Notice.objects.filter(user=user).values_list("title", "body")),
        ]
    )


def test_a_claimant_never_learns_of_a_rivals_rate_document_or_invoice(hour, staff):
    rivals = state(plant("RIVAL_1", energy=1500, bought=[purchase("F-7")]), invoice="shared")
    decisions.approve(staff, submitted(file_hour("RIVAL_1")).pk)
    state(plant("OIL_1", bought=[purchase("F-7")]), invoice="shared")
    claim = figures.calculate(file_hour("OIL_1").pk)
    secrets = ["BRAVO", "RIVAL_1", str(rivals), "12,000.00/MWh", "reused_", "unusual_rate"]

    before = everything_shown_to(desk.clerk(claim), claim)
    decisions.approve(staff, submitted(claim).pk)
    after = everything_shown_to(desk.clerk(claim), claim)
    for_staff = everything_shown_to(staff, claim)

    assert list(found(claim)) == ["reused_document", "reused_invoice", "unusual_rate"]
    assert [secret for secret in secrets if secret not in for_staff] == []
    assert [secret for secret in secrets if secret in before] == []
    assert [secret for secret in secrets if secret in after] == []
