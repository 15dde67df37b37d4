import hashlib
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.services.costs import totals
from addcom.claims.services.filing import documents
from addcom.claims.services.workflow import decisions
from addcom.core.errors import Invalid, Refusal
from tests.support.claims import (
    BRAVOS_DAM,
    CAPPED,
    CONSTRAINED_ON,
    RAISED_IN_JUNE,
    TWO_UNITS_RAISED,
    complete,
    file_case,
    fresh,
    pdf_bytes,
    pdf_file,
    submit,
)
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture
def claim(market):
    return file_case(TWO_UNITS_RAISED)


def test_a_document_downloads_only_to_those_who_may_see_it(claim, clerk, staff):
    [document] = documents.upload(clerk, claim.pk, "invoices", [pdf_file()])
    assert document.file.sha256 == hashlib.sha256(pdf_bytes()).hexdigest()
    for user in (clerk, staff):
        response = web(user).get(document.get_absolute_url())
        assert (response.getvalue(), response["Content-Disposition"]) == (
            pdf_bytes(),
            'attachment; filename="proof.pdf"',
        )
    assert web(clerk_of("BRAVO")).get(document.get_absolute_url()).status_code == 404


def test_several_files_are_kept_together_or_not_at_all(claim, clerk):
    with pytest.raises(Invalid, match="page.pdf is not of an accepted type"):
        documents.upload(clerk, claim.pk, "invoices", [pdf_file(), SimpleUploadedFile("page.pdf", b"<html>")])
    assert not claim.documents.exists()
    documents.upload(
        clerk, claim.pk, "invoices", [pdf_file(text="May"), pdf_file(text="June"), pdf_file(text="May")]
    )
    assert claim.documents.count() == 2


def test_replacing_keeps_the_old_version_and_ends_at_submission(claim, clerk):
    [old] = documents.upload(clerk, claim.pk, "other", [pdf_file(text="draft")])
    new = documents.replace(clerk, old, pdf_file(text="signed"))
    assert [found.why_unused for found in fresh(claim).documents.all()] == ["Replaced", ""]
    assert web(clerk).get(old.get_absolute_url()).getvalue() == pdf_bytes("draft")
    submit(claim)
    with pytest.raises(Refusal, match="only before submitting"):
        documents.replace(clerk, new, pdf_file())


def test_submitting_names_what_is_lacking(clerk):
    claim = file_case(CONSTRAINED_ON)
    for kind in ("fuel_report", "invoices", "vom_costs"):
        documents.upload(clerk, claim.pk, kind, [pdf_file()])
    with pytest.raises(Refusal, match=r"Vice President of Finance \(fuel_report_vp\); the costs"):
        decisions.submit(clerk, claim.pk)
    assert fresh(claim).state == "filed"


def test_one_document_serves_several_claims(claim, clerk):
    [document] = documents.upload(clerk, claim.pk, "invoices", [pdf_file()])
    other, rivals = file_case(CONSTRAINED_ON), file_case(BRAVOS_DAM)
    web(clerk).post(f"/claims/{other.pk}/documents/reuse/", {"documents": document.pk})
    assert other.documents.get().file_id == document.file_id
    with pytest.raises(Invalid, match="not one of your documents"):
        documents.reuse(clerk_of("BRAVO"), rivals.pk, document)


@pytest.mark.parametrize(
    "change",
    [{"fuel": "-1"}, {"fuel": "1.001"}, {"fuel": "NaN"}, {"fuel": "1e999999"}, {"fuel": 0.1}, {"rent": "1"}],
)
def test_bad_costs_are_refused(claim, clerk, change):
    response = api(clerk).put(
        f"/api/v1/claims/{claim.pk}/costs", TWO_UNITS_RAISED["costs"] | change, "application/json"
    )
    assert response.status_code == 422
    assert next(iter(change)) in response.json()["detail"].lower()
    assert fresh(claim).costs is None


def test_a_failed_form_keeps_what_was_typed(claim, clerk):
    page = web(clerk).post(f"/claims/{claim.pk}/costs/", {"fuel": "1,234.50", "vom": "abc"})
    assert b'value="1,234.50"' in page.content
    assert b"Enter a number" in page.content


def test_costs_are_spread_by_energy_to_the_centavo(clerk):
    rows = [f"OIL_1,2026-05-25 {time},{gesq}" for time, gesq in [("22:50", 1), ("22:55", 1), ("23:00", 1)]]
    rows += [f"OIL_1,2026-05-25 23:{minute:02},1" for minute in range(5, 35, 5)]
    load_csv("\n".join(["unit,interval_end,gesq_mwh", *rows]))
    three_mwh, six_mwh = file_case(CONSTRAINED_ON), file_case(CAPPED)
    bill = {"fuel": Decimal(100), "vom": Decimal("0.01"), "startup": Decimal(30), "shutdown": Decimal(0)}
    first, second = totals.spread(clerk, [three_mwh.pk, six_mwh.pk], bill)
    assert first.costs == {"fuel": "33.33", "vom": "0.00", "startup": "10.00", "shutdown": "0.00"}
    assert second.costs == {"fuel": "66.67", "vom": "0.01", "startup": "20.00", "shutdown": "0.00"}
    with pytest.raises(Invalid, match="one billing period"):
        totals.spread(clerk, [three_mwh.pk, file_case(RAISED_IN_JUNE).pk], bill)


def test_a_spread_is_all_or_nothing(claim, clerk):
    under_review = submit(file_case(CONSTRAINED_ON))
    complete(claim)
    with pytest.raises(Refusal, match="only before submitting"):
        totals.spread(
            clerk, [claim.pk, under_review.pk], dict.fromkeys(TWO_UNITS_RAISED["costs"], Decimal(1))
        )
    assert fresh(claim).costs == TWO_UNITS_RAISED["costs"]
