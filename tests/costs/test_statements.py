"""Cost statements, on the worked case `plants`."""

import io
import json
import re
import shutil
import subprocess
import zipfile
from decimal import Decimal

import pytest
from pypdf import PdfReader

from addcom.claims.models import Award, Claim, CostStatement, StatementVersion
from addcom.claims.services.exports import workbook
from addcom.core import hooks, pdf
from tests.support.costs import COAL_STATEMENT, CONSTRAINED_ON, OIL_STATEMENT, RAISED, clerk_caller, edited
from tests.support.data import load_csv
from tests.support.people import web

# ₱18,000,000 of fuel for 1,000 MWh, so that a change to one line is easy to follow.
ROUND = {
    "period": "2026-05",
    "units": ["OIL_1"],
    "energy_mwh": "1000",
    "fuels": [
        {
            "name": "bunker",
            "measure": "L",
            "opening": {"quantity": "0", "amount": "0.00"},
            "purchases": [
                {
                    "supplier": "Made-up Fuels",
                    "invoice": f"F-{n}",
                    "date": "2026-05-04",
                    "quantity": "100",
                    "amount": "9000000.00",
                }
                for n in (1, 2)
            ],
            "closing_quantity": "0",
        }
    ],
    "vom": {"rate": "0"},
}
HOUR = {"unit": "OIL_1", "first": "2026-05-20 10:05", "last": "2026-05-20 11:00"}


def purchases(figures):
    return figures["fuels"][0]["purchases"]


def test_the_worked_case_to_the_centavo(plants, clerk, reviewer):
    rates = [clerk.enter_statement(figures)["rate"] for figures in (OIL_STATEMENT, COAL_STATEMENT)]
    assert rates == ["16717.723409", "4354.209560"]

    for case in (RAISED, CONSTRAINED_ON):
        approved = reviewer.approve(clerk.submit_case(case))
        assert approved["amount"] == case["expected"]["amount"]
        assert {unit["unit"]: unit["amount"] for unit in approved["units"]} == case["expected"]["units"]

    assert {award.unit: list(award.regions) for award in Award.objects.all()} == {
        "OIL_1": ["LUZON"],
        "COAL_1": ["VISAYAS"],
    }
    assert list(hooks.VERIFY.collect()) == []


def test_a_statement_entered_after_filing_serves_the_claim(plants, clerk):
    claim = clerk.file(*CONSTRAINED_ON["spans"], condition="PSM")
    clerk.enter_statement(OIL_STATEMENT)

    assert clerk.act(claim, "submit")["amount"] == CONSTRAINED_ON["expected"]["amount"]


def test_an_answer_can_be_sent_back_and_makes_no_new_version(oil_statement, clerk):
    again = clerk.call("put", f"cost-statements/{oil_statement['id']}", oil_statement)

    assert again["version"] == 1
    assert {name: again[name] for name in OIL_STATEMENT} == OIL_STATEMENT


REFUSED = {
    "closing stock above what was there": (
        lambda s: s["fuels"][0].update(closing_quantity="1200001"),
        "above the 1,200,000 L",
    ),
    "two technologies": (lambda s: s["units"].append("COAL_1"), "different technologies"),
    "another's unit": (lambda s: s["units"].append("ELSE_1"), "not a unit registered to you"),
    "a start outside the period": (
        lambda s: s["starts"][0].update(interval_end="2026-05-26 00:05"),
        "outside the billing period",
    ),
    "a start twice": (lambda s: s["starts"].append(s["starts"][0]), "listed twice"),
    "a negative amount": (lambda s: purchases(s)[0].update(amount="-1.00"), "invoice F-101"),
    "a float": (lambda s: s.update(energy_mwh=4100.5), "decimal string"),
    "a huge exponent": (lambda s: s.update(energy_mwh="1e999999"), "energy generated"),
    "both forms of O&M": (lambda s: s["vom"].update(rate="1"), "not both"),
    "no O&M": (lambda s: s.update(vom={}), "give a rate or items"),
    "a misspelt field": (lambda s: s.update(start=s.pop("starts")), "start"),
    "a period to come": (lambda s: s.update(period="2026-07", starts=[]), "has not begun"),
    "dollars with no rate": (lambda s: purchases(s)[0].update(currency="USD"), "Give the exchange rate"),
    "a rate for pesos": (lambda s: purchases(s)[0].update(exchange_rate="56"), "Give its currency"),
    "too many pesos": (
        lambda s: purchases(s)[0].update(currency="USD", exchange_rate="999999"),
        "to under 1,000,000,000,000",
    ),
    "a part of a centavo": (lambda s: purchases(s)[0].update(amount="1.001"), "at most 2 decimals"),
    "a pointer to no document": (lambda s: purchases(s)[0].update(document=7), "not one of this statement's"),
}


def test_bad_statements_are_refused_with_the_cause(plants, clerk):
    for case, (change, cause) in REFUSED.items():
        assert cause in clerk.refusal("post", "cost-statements", edited(OIL_STATEMENT, change)), case
    assert not CostStatement.objects.exists()


def test_a_unit_is_in_one_statement_a_period_and_a_rival_sees_none(oil_statement, clerk):
    rival = clerk_caller("BRAVO")

    assert "already in cost statement" in clerk.refusal("post", "cost-statements", ROUND)
    assert rival.call("get", "cost-statements") == {"items": [], "count": 0}
    assert rival.send("put", f"cost-statements/{oil_statement['id']}", ROUND).status_code == 404


def test_understated_energy_gives_way_to_the_metering_of_the_whole_period(one_hour, clerk):
    statement = clerk.enter_statement({**ROUND, "energy_mwh": "1"})
    claim = clerk.file(HOUR)
    assert statement["rate"] == "150000.000000"  # ₱18,000,000 over the 120 MWh that are loaded.

    rows = "".join(f"OIL_1,2026-05-02 {hour:02}:00,8,96\n" for hour in range(10))
    load_csv(f"unit,interval_end,gesq_mwh,il_mw\n{rows}OIL_1,2026-05-02 12:00,-0.1,0\n")

    assert clerk.amount(claim) == 120 * 90_000 - 1_800_000


@pytest.fixture
def round_statement(one_hour, clerk):
    """₱18,000/MWh, at which OIL_1's hour is worth ₱360,000."""
    return clerk.enter_statement(ROUND)


@pytest.fixture
def stated_hour(round_statement, clerk):
    return clerk.act(clerk.file(HOUR), "submit")


@pytest.mark.slow
def test_submitting_fixes_the_version_until_a_return(round_statement, stated_hour, clerk, reviewer):
    clerk.call("put", f"cost-statements/{round_statement['id']}", {**ROUND, "energy_mwh": "900"})
    assert clerk.amount(stated_hour) == 360_000

    reviewer.act(stated_hour, "return")
    assert clerk.amount(stated_hour) == 120 * 20_000 - 1_800_000


@pytest.mark.slow
def test_the_reviewer_sees_how_a_version_differs_from_one_approved(raised, oil_statement, clerk, reviewer):
    reviewer.approve(raised)
    url = f"cost-statements/{oil_statement['id']}"
    clerk.call("put", url, {**OIL_STATEMENT, "energy_mwh": "4000"})
    clerk.attach(url, ["fuel_report_vp"])

    page = web(reviewer.user).get(f"/claims/{clerk.submit_case(CONSTRAINED_ON)['id']}/").text

    assert "The energy stated (MWh) was 4,100.5, and is 4,000." in page


@pytest.mark.slow
def test_what_comes_after_a_claims_deadline_does_not_save_it(one_hour, clerk, travel):
    claim = clerk.file(HOUR)
    travel("2026-08-27 00:15")
    clerk.enter_statement(ROUND)

    assert clerk.claim(claim)["state"] == "lapsed"
    assert clerk.claim(claim)["documents"] == []


EDITS = {
    "a centavo": lambda s: purchases(s)[1].update(amount="9000000.01"),
    "the invoice renumbered": lambda s: purchases(s)[1].update(invoice="F-2a"),
    "the lines reordered": lambda s: purchases(s).reverse(),
    "the fuel renamed": lambda s: s["fuels"][0].update(name="heavy oil"),
}


def test_a_cut_to_a_line_lasts_until_it_is_lifted(round_statement, stated_hour, clerk, reviewer):
    url = f"cost-statements/{round_statement['id']}"
    line = round_statement["lines"][2]["line"]
    cut = reviewer.call(
        "post", f"{url}/cuts", {"line": line, "allowed": "7000000.00", "reason": "Overstated."}
    )
    assert cut["rate"] == "16000.000000"
    assert clerk.amount(stated_hour) == 120_000
    assert "from ₱360,000.00 to ₱120,000.00" in clerk.user.notices.order_by("pk").last().body

    reviewer.act(stated_hour, "return")
    for case, change in EDITS.items():
        clerk.call("put", url, edited(ROUND, change))
        assert clerk.amount(stated_hour) == 120_000, case
    assert "cuts to it are in force" in clerk.refusal("put", url, {**ROUND, "units": ["COAL_1"]})

    reviewer.call("post", f"{url}/cuts/{cut['lines'][2]['cut']}/lift", {"reason": "Proved."})
    assert clerk.amount(stated_hour) == 360_000


def test_staff_cannot_raise_a_line(round_statement, reviewer):
    body = {"line": round_statement["lines"][2]["line"], "allowed": "9000000.01", "reason": "More."}

    assert "cannot be raised" in reviewer.refusal(
        "post", f"cost-statements/{round_statement['id']}/cuts", body
    )


@pytest.mark.slow
def test_verify_names_a_statement_that_was_altered(stated_hour, reviewer):
    reviewer.approve(stated_hour)
    version = StatementVersion.objects.get()
    StatementVersion.objects.update(content={**version.content, "energy_mwh": "500"})

    faults = " ".join(hooks.VERIFY.collect())

    assert "is not as its history records" in faults
    assert "its costs and calculation do not give" in faults


def text_of(response):
    pages = PdfReader(io.BytesIO(response.getvalue())).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


@pytest.mark.slow
def test_the_notice_the_dossier_and_the_report_show_each_units_working(
    printing, raised, oil_statement, reviewer
):
    reviewer.approve(raised)
    browser, claim = web(reviewer.user), Claim.objects.get()

    notice = text_of(browser.get(claim.papers.last().get_absolute_url()))
    browser.get(f"/cost-statements/{oil_statement['id']}/report.pdf")
    report = text_of(browser.get(f"/cost-statements/{oil_statement['id']}/report.pdf"))
    dossier = zipfile.ZipFile(io.BytesIO(browser.get(f"/claims/{claim.pk}/dossier.zip").getvalue()))

    for fact in ("16,717.723409", "4,354.209560", "₱747,682.37", "₱142,952.89", "21 May 2026"):
        assert fact in notice
    for fact in ("invoice F-101", "1,010,000", "16,717.723409", "I certify"):
        assert fact in report
    assert "OIL_1,2026-05-20,12," in dossier.read("amounts.csv").decode()
    assert (
        json.loads(dossier.read(f"cost-statements/cs-{oil_statement['id']:06}-version-1.json"))
        == OIL_STATEMENT
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="recalculating a workbook needs LibreOffice")
def test_libreoffice_recalculates_the_workbook_from_the_statements(raised, tmp_path):
    made = zipfile.ZipFile(io.BytesIO(workbook.build(Claim.objects.get())))
    with zipfile.ZipFile(tmp_path / "claim.xlsx", "w") as bare:
        for name in made.namelist():  # Without its stored results, a figure can only come from a formula.
            bare.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", made.read(name)))
    profile = f"-env:UserInstallation={tmp_path.as_uri()}/profile"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "csv", "claim.xlsx"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )

    last_line = (tmp_path / "claim.csv").read_text(errors="replace").splitlines()[-1]

    assert Decimal(re.sub(r"[^0-9.]", "", last_line)) == Decimal(RAISED["expected"]["amount"])


def test_an_invoice_in_dollars_is_rounded_half_up_to_the_centavo(one_hour, clerk):
    dollars = {"amount": "26000.01", "currency": "usd", "exchange_rate": "56.5"}  # ₱1,469,000.565
    statement = clerk.enter_statement(edited(ROUND, lambda s: purchases(s)[0].update(dollars)))

    line = statement["lines"][1]
    assert (line["invoice"], line["claimed"]) == ("F-1", "1469000.57")
    assert statement["rate"] == "10469.000570"
    assert purchases(statement)[0] == purchases(ROUND)[0] | dollars | {"currency": "USD"}


def test_padding_is_dropped_from_what_is_stored_and_from_what_was(one_hour, clerk):
    padded = "1000." + "0" * 1_000_000
    statement = clerk.call(
        "post", "cost-statements", {**ROUND, "energy_mwh": padded, "vom": {"rate": "0E+99999"}}
    )
    content = StatementVersion.objects.get().content
    assert (content["energy_mwh"], content["vom"]) == ("1000", {"rate": "0"})

    start = {"unit": "OIL_1", "kind": "startup", "slot": 5930905, "amount": "1.00"}
    format_2 = {"energy_mwh": padded, "vom": {"rate": None, "items": []}, "starts": [start]}
    StatementVersion.objects.update(content=content | format_2)
    again = clerk.call("get", f"cost-statements/{statement['id']}")
    assert (again["energy_mwh"], again["rate"]) == ("1000", "18000.000000")
    assert again["starts"][0]["interval_end"] == "2026-05-20 10:05"


def test_the_claimant_is_told_of_a_start_that_nothing_holds(oil_statement):
    [caution] = oil_statement["cautions"]

    assert caution.endswith("Start-up of OIL_1, 20 May 2026, 12:00.")


def test_a_second_month_needs_only_its_energy_purchases_and_closing_stock(one_hour, clerk):
    april = edited(ROUND, lambda s: s["fuels"][0].update(closing_quantity="50"))
    clerk.enter_statement(april | {"period": "2026-04", "name": "Bay plant", "vom": {"rate": "310.25"}})
    browser, url = web(clerk.user), "/cost-statements/new/?period=2026-05"
    carried = {name: value for name, value in browser.get(url).context["form"].data.items() if value}

    typed = {"energy_mwh": "250", "fuel-0-closing_quantity": "0", "save": ""}
    assert browser.post(url, carried | typed).status_code == 302

    may = clerk.call("get", "cost-statements?period=2026-05")["items"][0]
    assert (may["name"], may["rate"]) == ("Bay plant", "18310.250000")
    assert may["fuels"][0]["opening"] == {"quantity": "50", "amount": "4500000.00"}


def test_the_fuel_report_is_made_once_by_a_job(round_statement, clerk, monkeypatch):
    made = []
    monkeypatch.setattr(pdf, "available", lambda: True)
    monkeypatch.setattr(pdf, "render", lambda *_: made.append(1) or b"%PDF made up")
    browser, url = web(clerk.user), f"/cost-statements/{round_statement['id']}/report.pdf"

    assert "downloads by itself" in browser.get(url).text

    assert [browser.get(url).getvalue() for _ in range(2)] == [b"%PDF made up"] * 2
    assert made == [1]


@pytest.mark.slow
def test_the_editor_asks_for_the_order_of_pasted_dates_and_keeps_the_rows(round_statement, clerk):
    browser, url = web(clerk.user), f"/cost-statements/{round_statement['id']}/edit/"
    typed = dict(browser.get(url).context["form"].data.items())
    typed["paste:fuel-0-buy"] = "Made-up Fuels\tF-3\t04/05/2026\t10\t1,000.00"

    asked = browser.post(url, typed | {"save": ""})
    assert "How are the sheet" in asked.text
    assert "F-3" in asked.text

    answered = browser.post(url, typed | {"dates": "day-first"})
    assert answered.context["form"].data["fuel-0-buy-2-date"] == "2026-05-04"
    assert StatementVersion.objects.count() == 1


@pytest.mark.slow
def test_lowering_a_line_shows_each_amount_before_it_is_saved(round_statement, stated_hour, clerk, reviewer):
    browser, url = web(reviewer.user), f"/cost-statements/{round_statement['id']}/lower/"
    cut = {"line": round_statement["lines"][2]["line"], "allowed": "7,000,000", "reason": "Overstated."}

    shown = browser.post(url, cut | {"preview": ""})
    assert all(amount in shown.text for amount in ("₱360,000.00", "₱120,000.00"))
    seen = {"shown": shown.context["shown"].fingerprint}
    browser.post(url, cut | seen | {"allowed": "8,000,000"})
    assert clerk.amount(stated_hour) == 360_000

    browser.post(url, cut | seen)
    assert clerk.amount(stated_hour) == 120_000
