"""The clerk's page for a billing period, and the cost statement's form."""

from decimal import Decimal

import pytest
from django.urls import reverse

from addcom.accounts.models import Organisation
from addcom.claims.forms.statement import data_of
from addcom.claims.models import Claim, CostStatement
from addcom.demo.documents import made_up_pdf
from tests.support.costs import OIL_STATEMENT
from tests.support.data import load_csv
from tests.support.people import web

TYPED = {
    "units": "OIL_1",
    "energy_mwh": "1,000",
    "vom_rate": "0",
    "fuel-0-name": "bunker",
    "fuel-0-measure": "L",
    "fuel-0-opening_quantity": "100,000",
    "fuel-0-opening_amount": "6,000,000",
    "fuel-0-closing_quantity": "100,000",
}
PASTED = "Made-up Fuels\tF-101\t2026-05-04\t300,000\t18,000,000.00"  # So 300,000 L at ₱60 are burned.
NEW = "/cost-statements/new/?period=2026-05"


def test_pasted_purchases_are_saved_and_the_next_period_starts_from_the_closing_stock(one_hour, clerk):
    browser = web(clerk.user)
    browser.post(NEW, {**TYPED, "paste:fuel-0-buy": PASTED, "start-0-amount": "", "save": ""})
    assert clerk.call("get", "cost-statements")["items"][0]["rate"] == "18000.000000"

    draft = browser.get("/cost-statements/new/?period=2026-06&unit=OIL_1").context["form"].data

    assert (draft["fuel-0-opening_quantity"], draft["fuel-0-opening_amount"]) == ("100,000", "6,000,000.00")
    assert (draft["fuel-0-closing_quantity"], draft["energy_mwh"]) == ("", "")


def test_a_refused_statement_keeps_what_was_typed(one_hour, clerk):
    page = web(clerk.user).post(NEW, {**TYPED, "fuel-0-closing_quantity": "100,001", "save": ""})

    assert "is above the 100,000 L" in page.text
    assert 'value="6,000,000"' in page.text
    assert not CostStatement.objects.exists()


def test_the_form_gives_back_a_statement_unchanged_and_refuses_an_outdated_edit(oil_statement, clerk):
    statement, browser = CostStatement.objects.get(), web(clerk.user)
    url, data = f"/cost-statements/{statement.pk}/edit/", dict(data_of(statement.latest.figures).lists())

    assert browser.post(url, {**data, "version": 1, "save": ""}).status_code == 302
    assert statement.versions.count() == 1

    browser.post(url, {**data, "energy_mwh": "5000", "version": 1, "save": ""})
    outdated = browser.post(url, {**data, "energy_mwh": "6000", "version": 1, "save": ""})
    assert "since you opened it" in outdated.text


def test_a_returned_claim_stands_out_and_is_not_submitted_unasked(oil_hour, clerk, reviewer):
    reviewer.act(oil_hour, "return")
    browser = web(clerk.user)

    assert "was returned to you" in browser.get("/month/", follow=True).text
    assert " checked" not in browser.get("/month/2026-05/submit/").text


def load_five_conditions():
    """On 21 May OIL_1 has one interval under each, of 10 MWh at ₱5,000."""
    times = [f"2026-05-21 10:{minute:02}" for minute in range(0, 35, 5)]
    load_csv("unit,participant,region,technology,capacity_mw\nOIL_1,ALPHA,LUZON,oil,120\n")
    load_csv("unit,interval_end,gesq_mwh,il_mw\n" + "".join(f"OIL_1,{time},10,120\n" for time in times))
    flags = ["OK", "AP", "SEC", "PSM", "OK", "OK", "OK"]
    prices = "".join(f"{time},LUZON,OIL_1,{flag},5000,120\n" for time, flag in zip(times, flags, strict=True))
    load_csv(f"TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n{prices}")
    load_csv(
        f"TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n{times[3]},LUZON,OIL_1,G,5000\n"
    )
    load_csv(
        "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
        f"{times[4]},CLUZ,OIL_1,120,SYSTEM VOLTAGE,SO\n{times[5]},CLUZ,OIL_1,120,MOT RAISE,SO\n"
    )


def test_a_month_with_no_amount_yet_has_no_total(one_hour, clerk):
    browser = web(clerk.user)
    browser.post(reverse("file_entitlements"), {"everything": "", "query": "period=2026-05"})
    assert "The total is not known yet" in browser.get("/month/2026-05/").text


def test_a_fuel_report_of_earlier_figures_is_not_shown_as_attached(oil_statement, clerk):
    assert "Fuel report: attached" in web(clerk.user).get("/month/2026-05/").text
    clerk.call("put", f"cost-statements/{oil_statement['id']}", {**OIL_STATEMENT, "energy_mwh": "5000"})
    assert "Fuel report: none" in web(clerk.user).get("/month/2026-05/").text


DOCUMENTS = {
    "fuel_report_vp": "Fuel consumption and inventory report",
    "invoices": "Sales invoice",
    "vom_costs": "Variable O&M rate",
}


class Clerk:
    """Takes a company through its month in the browser, and counts the clicks."""

    def __init__(self, page):
        self.page, self.clicks = page, 0

    def click(self, name, role="button"):
        self.clicks += 1
        self.page.get_by_role(role, name=name).first.click()

    def enter_costs(self, plant):
        page = self.page
        self.click("Enter its costs", "link")
        for name, value in [("name", plant), *list(TYPED.items())[1:]]:
            page.fill(f"[name={name}]", value)
        self.clicks += 1
        page.locator("details:has(#paste-fuel-0-buy) > summary").last.click()
        page.fill("[name='paste:fuel-0-buy']", PASTED)
        page.press("[name=energy_mwh]", "Enter")
        page.get_by_text("300.000 L/MWh").wait_for()
        page.fill("[name=vom_rate]", "500")
        page.get_by_text("18,500.000000").wait_for()  # The rate follows the typing.
        self.click("Save the statement")

    def attach(self, plant):
        made = [made_up_pdf(kind, title, [plant]) for kind, title in DOCUMENTS.items()]
        self.clicks += 2  # The drop zone, and choosing the files.
        self.page.set_input_files(
            "#uploads",
            [{"name": own.name, "mimeType": "application/pdf", "buffer": own.read()} for own in made],
        )
        for kind, own in zip(DOCUMENTS, made, strict=True):
            choice = self.page.get_by_role("group", name=own.name).locator("select[name$=kind]")
            if choice.input_value() != kind:
                self.clicks += 1
                choice.select_option(kind)
        self.click("Attach 3 documents")

    def finish(self, plant):
        self.enter_costs(plant)
        self.attach(plant)
        self.click("Submit all that are ready", "link")
        self.click("Submit the ticked claims")
        self.page.get_by_text("Submitted AC-").wait_for()


@pytest.mark.slow
def test_one_person_takes_three_companies_through_their_month(sign_in, travel, clerk):
    travel("2026-06-01 09:00")
    load_five_conditions()
    others = {"BRAVO": "OIL_2", "CHARLIE": "OIL_3"}
    for header, row in {
        "unit,participant,region,technology,capacity_mw": "{1},{0},VISAYAS,oil,120",
        "unit,interval_end,gesq_mwh,il_mw,price": "{1},2026-05-21 10:05,10,120,5000",
        "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS": (
            "2026-05-21 10:05,CVIS,{1},120,MOT RAISE,SO"
        ),
    }.items():
        load_csv("\n".join([header, *(row.format(*pair) for pair in others.items())]))
    for code in others:
        clerk.user.memberships.create(organisation=Organisation.objects.get(code=code))
    person = Clerk(sign_in(clerk.user))

    for code in ("ALPHA", *others):
        person.page.goto("/companies/")
        person.page.get_by_role("link", name=code, exact=True).first.click()
        person.clicks = 0
        if code == "BRAVO":
            person.click("Give a standing order", "link")
            person.click("Give the order")
            person.page.get_by_text("It has filed 1 claim.").wait_for()
            person.click("Your month", "link")
        else:
            person.click("File everything")
        person.finish(f"{code.title()} Diesel")
        assert person.clicks <= 15

    claims = Claim.objects.order_by("pk").values_list("participant__code", "state", "amount")
    assert list(claims) == [(code, "under_review", Decimal(135_000)) for code in ["ALPHA"] * 5 + [*others]]
