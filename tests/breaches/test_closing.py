"""Filtering the register, and closing several breaches at once."""

from datetime import date

import pytest

from addcom.accounts import audit
from addcom.breaches import services
from addcom.breaches.models import Breach
from tests.support.people import clerk_of, web


def record(key, step="Filing", **fields):
    return services.record(key, party="claimant", step=step, due=date(2026, 6, 23), summary=key, **fields)


def still_open():
    return set(Breach.objects.still_open().values_list("key", flat=True))


@pytest.fixture
def register(admin):
    record("alpha", participant=clerk_of("ALPHA").organisation)
    record("other")
    record("lapsed", "Documents")
    return web(admin)


@pytest.mark.parametrize(
    ("query", "keys"), [("step=Documents", ["lapsed"]), ("participant=ALPHA", ["alpha"])]
)
def test_the_register_is_filtered(register, query, keys):
    assert [row.record.key for row in register.get(f"/breaches/?{query}").context["table"].rows] == keys


def test_ticked_breaches_are_closed_only_with_a_note_which_each_keeps(register, admin):
    chosen = Breach.objects.filter(step="Filing")
    form = {"breach": [breach.pk for breach in chosen]}
    assert "Close 2 breaches" in register.post("/breaches/close/", form).text
    register.post("/breaches/close/", {**form, "note": " "})
    assert len(still_open()) == 3
    register.post("/breaches/close/", {**form, "note": "Both were told."})
    assert still_open() == {"lapsed"}
    assert [audit.history(breach, admin).last().reason for breach in chosen] == ["Both were told."] * 2


def test_closing_all_that_match_spares_one_recorded_since_the_page_was_opened(register):
    newest = register.get("/breaches/?step=Filing").context["open"]["newest"]
    record("later")
    register.post("/breaches/close/", {"everything": newest, "query": "step=Filing", "note": "Seen."})
    assert still_open() == {"lapsed", "later"}


@pytest.mark.parametrize("form", [{}, {"breach": "x"}, {"everything": "999999", "query": "since=soon"}])
def test_a_choice_that_is_unclear_closes_nothing(register, form):
    register.post("/breaches/close/", {**form, "note": "Seen."})
    assert len(still_open()) == 3
