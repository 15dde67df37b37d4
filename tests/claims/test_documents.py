import hashlib

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.services.filing import documents
from addcom.core.errors import Invalid, Refusal
from tests.support.claims import (
    BRAVOS_DAM,
    CONSTRAINED_ON,
    TWO_UNITS_RAISED,
    file_case,
    fresh,
    pdf_bytes,
    pdf_file,
    submit,
)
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
    detail = (
        api(clerk).post(f"/api/v1/claims/{claim.pk}/actions/submit", {}, "application/json").json()["detail"]
    )
    assert "It lacks: a cost statement and " in detail
    assert detail.endswith("for OIL_1. Kinds: fuel_report_vp, statement.")
    assert fresh(claim).state == "filed"


def test_one_document_serves_several_claims(claim, clerk):
    [document] = documents.upload(clerk, claim.pk, "invoices", [pdf_file()])
    other, rivals = file_case(CONSTRAINED_ON), file_case(BRAVOS_DAM)
    web(clerk).post(f"/claims/{other.pk}/documents/reuse/", {"documents": document.pk})
    assert other.documents.get().file_id == document.file_id
    with pytest.raises(Invalid, match="not one of your documents"):
        documents.reuse(clerk_of("BRAVO"), rivals.pk, document)
