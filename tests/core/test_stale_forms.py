"""What is saved is what was seen."""

import pytest
from django import forms
from django.http import QueryDict

from addcom.core import exports
from addcom.core.errors import Refusal
from addcom.core.forms import CHANGED, attempt
from addcom.core.models import Option


def send(query=None):
    form = forms.Form(QueryDict(query) if query is not None else None)
    done = attempt(form, lambda _: Option.put("sent", True), shown=lambda: Option.get("shown"))
    return done, form


def test_a_stale_form_is_refused_once_and_can_then_be_sent(db):
    opened = send()[1]["seen"].value()
    Option.put("shown", "corrected")
    done, form = send(f"seen={opened}")
    assert (done, form.non_field_errors(), Option.get("sent")) == (None, [CHANGED], None)
    assert send(f"seen={form['seen'].value()}")[0]
    assert Option.get("sent")


def test_a_form_without_a_fingerprint_is_refused(db):
    assert send("")[1].non_field_errors() == [CHANGED]


def test_an_export_is_never_cut_at_the_last_row_of_a_sheet(monkeypatch):
    monkeypatch.setattr(exports, "SHEET_ROWS", 3)
    exports.as_xlsx(["n"], [[1], [2]])
    with pytest.raises(Refusal, match="at most 3 rows"):
        exports.as_xlsx(["n"], [[1], [2], [3]])
