import pytest
from django.core.files.storage import FileSystemStorage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from addcom.breaches.models import Breach
from addcom.compliance import hooks
from addcom.compliance.models import Attachment, SignificantEvent
from addcom.compliance.services import events
from addcom.core.errors import Forbidden, Invalid, Refusal, Unavailable
from tests.compliance.made_up import at, excluded, forecast, run
from tests.support.people import seen, send_form, web

TERMS = {"reason": "d", "start": "2025-03-10T02:00", "end": "2025-03-10T04:00"}


def notice(user, unit="SUN", start="2025-03-10 02:00", end="2025-03-10 04:00"):
    return events.give_notice(user, unit, "d", at(start), at(end), "An inverter failed")


def test_notice_report_and_acceptance_make_an_exclusion(owner, rival, staff):
    forecast([5] * 6, "2025-03-10 00:00")
    url = web(owner).post(reverse("give_notice"), {"unit": "SUN", "description": "<b>Fault", **TERMS}).url
    event = SignificantEvent.objects.get()
    assert [str(due.day) for due in hooks.deadlines(owner)] == ["2025-03-11"]
    assert b"cannot be done now" in send_form(web(staff), url, TERMS).content
    web(owner).post(url, {"text": "The log", "attached": SimpleUploadedFile("log.csv", b"a,b\n")})
    assert excluded() == {}
    assert list(hooks.deadlines(owner)) == []
    assert b"&lt;b&gt;Fault" in web(staff).get(url).content

    later = {**TERMS, "reason": "e", "end": "2025-03-10T04:30"}
    assert b"the reason for the change" in send_form(web(staff), url, later).content
    stale = seen(web(staff).get(url))
    send_form(web(staff), url, {**later, "note": "It was the storm"})
    assert "changed while" in web(staff).post(url, {**TERMS, **stale, "note": "As notified"}).text
    assert excluded() == dict.fromkeys(
        ["10 03:00", "10 04:00", "10 05:00"], ("e) Natural calamity", f"Significant event {event}")
    )
    assert owner.notices.filter(title=f"{event} at SUN is accepted").exists()
    file = reverse("significant_event_file", args=[event.pk, Attachment.objects.get().pk])
    assert web(owner).get(file).getvalue() == b"a,b\n"
    assert [web(rival).get(address).status_code for address in (url, file)] == [404, 404]
    assert [found.url for found in hooks.search(owner, str(event))] == [url]
    assert list(hooks.search(rival, str(event))) == []

    send_form(web(staff), url, {**later, "reject": "", "note": "The log shows no derating"})
    assert excluded() == {}


@pytest.mark.parametrize("sent, late", [("2025-03-11 23:59:59", False), ("2025-03-12 00:00:00", True)])
def test_a_late_report_is_a_breach_even_if_no_sweep_has_run(owner, travel, sent, late):
    event = notice(owner)
    travel(sent)
    assert events.send_report(owner, event.pk, "The report", []).late == late
    travel("2025-03-20 09:00")
    run("sweep")
    assert [str(breach.due) for breach in Breach.objects.all()] == (["2025-03-11"] if late else [])


def sweep():
    return list(hooks.sweep())


def test_a_report_sent_before_midnight_is_in_time_however_long_it_waits(across_midnight, owner, travel):
    travel("2025-03-11 23:00")
    url, client = notice(owner).get_absolute_url(), web(owner)
    across_midnight("2025-03-11", lambda: client.post(url, {"text": "The report"}), meanwhile=sweep)
    assert SignificantEvent.objects.get().reported_at == at("2025-03-11 23:59:56")
    assert not Breach.objects.exists()


def test_a_notice_given_before_midnight_is_timed_before_it(across_midnight, owner, travel):
    travel("2025-03-11 23:00")
    client, stated = web(owner), {"unit": "SUN", "description": "A fault", **TERMS}
    across_midnight("2025-03-11", lambda: client.post(reverse("give_notice"), stated))
    assert SignificantEvent.objects.get().notified_at == at("2025-03-11 23:59:56")
    assert not Breach.objects.exists()


def test_a_notice_withdrawn_before_midnight_owes_no_report(across_midnight, owner, travel):
    travel("2025-03-11 23:00")
    url, client = reverse("withdraw_significant_event", args=[notice(owner).pk]), web(owner)
    across_midnight("2025-03-11", lambda: client.post(url, {"reason": "It never happened"}), meanwhile=sweep)
    assert SignificantEvent.objects.get().status == "withdrawn"
    assert not Breach.objects.exists()


def test_with_storage_down_a_report_can_go_without_its_files(owner, monkeypatch):
    def fail(*_):
        raise OSError("Connection refused")

    event = notice(owner)
    monkeypatch.setattr(FileSystemStorage, "save", fail)
    with pytest.raises(Unavailable, match="send the report without them"):
        events.send_report(owner, event.pk, "The report", [SimpleUploadedFile("log.csv", b"a,b\n")])
    assert events.send_report(owner, event.pk, "The report", []).status == "reported"


def test_the_sweep_records_a_missing_report_once(owner, travel):
    event, withdrawn = notice(owner), notice(owner, end="2025-03-10 05:00")
    events.withdraw(owner, withdrawn.pk, "Entered twice")
    travel("2025-03-12 00:15")
    assert list(hooks.sweep()) == [f"The report of {event} at SUN was not sent by 11 Mar 2025."]
    assert list(hooks.sweep()) == []
    assert Breach.objects.get().participant == owner.organisation


def test_what_is_refused(owner, rival, staff, admin):
    event, coming = notice(owner), notice(owner, start="2025-03-12 02:00", end="2025-03-13 00:00")
    bad_file = SimpleUploadedFile("log.pdf", b"MZ\0\0")
    for error, words, act in [
        (Invalid, "not a must-dispatch unit of ECHO", lambda: notice(rival)),
        (Invalid, "not a must-dispatch unit of ECHO", lambda: notice(rival, "COAL")),
        (Invalid, "after the start", lambda: notice(owner, end="2025-03-10 02:00")),
        (Invalid, "up to 366 days", lambda: notice(owner, end="2027-03-10 02:00")),
        (Refusal, "already been given", lambda: notice(owner)),
        (Refusal, "has not begun", lambda: events.send_report(owner, coming.pk, "Early", [])),
        (Invalid, "Write the report", lambda: events.send_report(owner, event.pk, " ", [])),
        (Invalid, "accepted type", lambda: events.send_report(owner, event.pk, "Text", [bad_file])),
        (Invalid, "reason for rejecting", lambda: events.reject(staff, event.pk, "")),
        (Forbidden, "staff", lambda: events.accept(owner, event.pk)),
        (Forbidden, "staff", lambda: events.reject(admin, event.pk, "No")),
    ]:
        with pytest.raises(error, match=words):
            act()
    assert set(SignificantEvent.objects.values_list("status", flat=True)) == {"notified"}


def test_verify_finds_an_exclusion_that_staff_did_not_accept(owner, staff):
    event = events.send_report(owner, notice(owner).pk, "The report", [])
    events.accept(staff, event.pk)
    assert list(hooks.verify()) == []
    SignificantEvent.objects.update(end=at("2025-06-01 00:00"))
    assert list(hooks.verify()) == [f"The significant event {event} is not what staff accepted."]
