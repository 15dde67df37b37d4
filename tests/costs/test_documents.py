"""Which documents count for a claim."""

import pytest

from addcom.claims.models import Claim, StatementDocument
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.support import Support
from tests.costs import months
from tests.costs.months import MAY, month


@pytest.fixture(autouse=True)
def market(db, travel):
    travel("2026-06-01 09:00")
    months.load()


def file(clerk, *units):
    return clerk.file(
        *({"unit": unit, "first": f"{MAY}-20 10:05", "last": f"{MAY}-20 11:00"} for unit in units)
    )


def missing(claim):
    return Support(Claim.objects.get(pk=claim["id"])).lacking


def test_each_plant_needs_its_own_documents(clerk):
    claim, all_three = (
        file(clerk, "OIL_1", "BATTERY_1"),
        "the invoices and the variable O&M rate or cost list",
    )
    assert missing(claim) == [
        f"a cost statement, a certified fuel report, {all_three}, for BATTERY_1 and OIL_1"
    ]

    clerk.enter_statement(month())
    battery = clerk.call("post", "cost-statements", month(unit="BATTERY_1", fuels=[], name="Bay storage"))
    clerk.attach(f"claims/{claim['id']}")
    assert missing(claim) == [f"a certified fuel report, {all_three}, for Bay storage"]
    assert "for Bay storage" in clerk.refusal("post", f"claims/{claim['id']}/actions/submit")

    clerk.attach(f"cost-statements/{battery['id']}")
    assert clerk.act(claim, "submit")["state"] == "under_review"


@pytest.mark.parametrize("place", ["claims", "cost-statements"])
def test_a_fuel_report_counts_only_for_the_figures_that_it_was_attached_to(clerk, place):
    claim, statement = file(clerk, "OIL_1"), clerk.call("post", "cost-statements", month())
    url, there = (
        f"cost-statements/{statement['id']}",
        f"{place}/{(claim if place == 'claims' else statement)['id']}",
    )
    clerk.attach(there)
    clerk.call("put", url, month(name="Bay plant", energy_mwh="120.000"))
    assert missing(claim) == []

    clerk.call("put", url, month(fuel={"closing_quantity": "9999"}))
    assert missing(claim) == ["a certified fuel report of the present figures, for OIL_1"]

    clerk.attach(there, ["fuel_report"])
    assert missing(claim) == []


@pytest.mark.slow
def test_a_removed_document_counts_only_for_the_claims_submitted_with_it(clerk, reviewer, travel):
    claim = months.submit(month())
    travel("2026-06-02 09:00")
    statements.remove_document(clerk.user, StatementDocument.objects.get(kind="invoices"))
    assert missing(claim) == []

    reviewer.act(claim, "return")
    assert missing(claim) == ["the invoices, for OIL_1"]


@pytest.mark.slow
def test_a_statements_late_document_does_not_count(clerk, travel):
    claim, statement = file(clerk, "OIL_1"), clerk.call("post", "cost-statements", month())
    travel("2026-08-27 00:00")
    clerk.attach(f"cost-statements/{statement['id']}")

    documents = Support(Claim.objects.get(pk=claim["id"])).documents
    assert [own.why_unused for own in documents] == ["Late"] * 3
