import pytest

from addcom.core import pdf
from addcom.core.errors import Unavailable


def test_without_pango_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(pdf, "available", lambda: False)
    with pytest.raises(Unavailable, match="libpango"):
        pdf.render("pdf/base.html", {})


@pytest.mark.skipif(not pdf.available(), reason="PDFs need Pango")
def test_a_template_becomes_a_pdf(db):
    assert pdf.render("pdf/base.html", {}).startswith(b"%PDF-")
