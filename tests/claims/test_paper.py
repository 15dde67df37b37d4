"""Notices, the workbook and the dossier."""

import csv
import hashlib
import io
import json
import re
import shutil
import subprocess
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from pypdf import PdfReader

from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.exports import workbook
from addcom.claims.services.workflow import actions, approval, casework
from addcom.core.numbers import peso
from tests.support.claims import (
    CASES,
    CONSTRAINED_ON,
    FINDING_KINDS,
    TWO_UNITS_RAISED,
    approve,
    approved_cases,
    file_case,
    pdf_bytes,
    submitted_case,
    two_staff,
)
from tests.support.people import web

pytestmark = pytest.mark.usefixtures("market")


def text_of(response):
    return " ".join(
        " ".join(page.extract_text() for page in PdfReader(io.BytesIO(response.getvalue())).pages).split()
    )


def test_an_acknowledgement_says_what_held_at_filing_and_never_changes(printing, clerk, admin):
    url = file_case(TWO_UNITS_RAISED).papers.get().get_absolute_url()
    rule_changes.add_holiday(admin, date(2026, 6, 9), "Typhoon")
    text = text_of(web(clerk).get(url))
    assert all(fact in text for fact in ("1 Jun 2026, 09:00", "26 Aug 2026", "22:05–22:45"))
    assert web(clerk).get(url).getvalue() == web(admin).get(url).getvalue()


def test_a_notice_of_decision_gives_its_reasons_and_calculation(printing, travel, clerk, staff):
    claim = submitted_case(travel)
    for user in two_staff():
        approval.approve(user, claim.pk, "In <b>order</b>.", accept=FINDING_KINDS)
    text = text_of(web(clerk).get(claim.papers.last().get_absolute_url()))
    assert peso(Decimal(TWO_UNITS_RAISED["expected"]["amount"])) in text
    assert "by staff and second" in text
    assert "In <b>order</b>." in text


@pytest.mark.parametrize("paid", [True, False])
@pytest.mark.slow
def test_only_an_approval_calls_the_costs_allowed(printing, travel, clerk, staff, paid):
    claim = submitted_case(travel)
    approve(claim) if paid else actions.disapprove(staff, claim.pk, "Reviewed.")
    notice = text_of(web(clerk).get(claim.papers.last().get_absolute_url()))
    page = web(clerk).get(claim.get_absolute_url()).text
    assert ("Claimed Allowed" in notice) == paid
    assert ("nothing is payable" not in notice, "nothing is payable" not in page) == (paid, paid)


def test_without_pango_the_page_says_what_to_install(clerk):
    claim = file_case(TWO_UNITS_RAISED)
    assert b"libpango" in web(clerk).get(claim.get_absolute_url()).content
    assert web(clerk).get(f"/claims/{claim.pk}/dossier.zip").status_code == 200


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="recalculating a workbook needs LibreOffice")
def test_libreoffice_recalculates_each_workbook_to_the_approved_amount(travel, tmp_path):
    for at, claim in enumerate(approved_cases(travel)):
        with (
            zipfile.ZipFile(io.BytesIO(workbook.build(claim))) as made,
            zipfile.ZipFile(tmp_path / f"{at}.xlsx", "w") as bare,
        ):
            for (
                name
            ) in made.namelist():  # Without its stored results, the figures can only come from the formulas.
                bare.writestr(name, re.sub(rb"</f><v>[^<]*</v>", b"</f>", made.read(name)))
    command = [
        "soffice",
        f"-env:UserInstallation={tmp_path.as_uri()}/profile",
        "--headless",
        "--convert-to",
        "csv",
    ]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], cwd=tmp_path, check=True, capture_output=True)
    for at, case in enumerate(CASES):
        rows = list(csv.reader((tmp_path / f"{at}.csv").read_text(errors="replace").splitlines()))
        assert Decimal(rows[-1][1].replace(",", "")) == Decimal(case["expected"]["amount"])


def test_a_dossier_holds_the_claim_its_files_and_their_hashes(printing, travel, staff):
    [claim] = approved_cases(travel, [CONSTRAINED_ON])
    casework.write(staff, claim.pk, "A secret doubt", internal=True)
    archive = zipfile.ZipFile(io.BytesIO(web(staff).get(f"/claims/{claim.pk}/dossier.zip").getvalue()))
    sums = dict(line.split("  ")[::-1] for line in archive.read("SHA256SUMS").decode().splitlines())
    assert sums == {name: hashlib.sha256(archive.read(name)).hexdigest() for name in archive.namelist()[:-1]}
    assert (
        hashlib.sha256(pdf_bytes(f"invoices of {claim.statement_versions.get().statement_id}")).hexdigest()
        in sums.values()
    )
    assert json.loads(archive.read("claim.json"))["amount"] == CONSTRAINED_ON["expected"]["amount"]
    assert b"5.296167" in archive.read("inputs/intervals.csv")
    assert b"constrained-on.csv" in archive.read("inputs/imports.csv")
    assert b"Approved" in archive.read("history.csv")
    assert b"secret" not in archive.read("history.csv")
    assert sum(name.startswith("notices/") for name in sums) == 2
