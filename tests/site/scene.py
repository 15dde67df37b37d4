"""The demo's market, with awkward text wherever a user can put some."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from addcom import demo
from addcom.accounts import notices, tokens
from addcom.accounts.models import Token, User
from addcom.billing.models import Remittance, Statement
from addcom.billing.services import payments
from addcom.billing.services.backlog import Backlog
from addcom.breaches import services as breaches
from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Discrepancy, Paper, State
from addcom.claims.services import casework, discrepancies, disputes, documents
from addcom.claims.services.placing import Wanted
from addcom.compliance.models import Report, Transition
from addcom.compliance.services import events
from addcom.core import clock, jobs
from addcom.core.manila import MANILA
from addcom.core.models import Job
from addcom.market import ingest, uploads
from addcom.market.models import Import
from addcom.market.rules.intervals import first_slot
from tests.accounts.helpers import give_second_factor
from tests.support.claims import pdf_file
from tests.support.people import api, web

NOW = datetime(2027, 3, 23, 10, tzinfo=MANILA)
NAMES = {"owner": "clerk", "member": "member", "rival": "rival", "staff": "staff", "admin": "admin"}
MARKUP = "<img src=x onerror=alert(1)>"
AWKWARD = f"=1+1 {MARKUP} {{{{7}}}}"
NOTE = f"{AWKWARD}\r\nBcc: x@example.com\r\nEND:VEVENT {'W' * 80}"
INTERNAL = "Only for the operator"
OTHERS_CODES = ("DEMO_POWER", "DEMO_DIESEL", "DEMO_BARGE", "DEMO_WIND", "DEMO_RIVER", "DEMO_RETAIL")


@dataclass
class Scene:
    users: dict
    password: str
    things: dict

    def client(self, actor, *, with_token=False):
        """Has just confirmed its password, as the pages of the second factor ask."""
        if actor == "nobody":
            return Client()
        if with_token:
            return api(self.users[actor])
        client = web(self.users[actor])
        client.post("/accounts/confirm/", {"password": self.password})
        return client


def claims_things(owner, staff):
    own = Claim.objects.visible_to(owner).order_by("pk")
    first_in = {state: own.filter(state=state).first() for state in State}
    filed, in_review, disputed = first_in[State.FILED], first_in[State.UNDER_REVIEW], first_in[State.DISPUTED]
    casework.write(owner, in_review.pk, NOTE)
    casework.write(staff, in_review.pk, INTERNAL, internal=True)
    [document] = documents.upload(owner, filed.pk, "invoices", [pdf_file(f"{AWKWARD}.pdf")])
    disputes.rule(staff, disputed.pk, NOTE, copy=pdf_file(f"{AWKWARD}.pdf"))
    slot = first_slot(clock.today()) - 288
    discrepancies.report(owner, Wanted("DEMO_DIESEL_1", slot, slot + 1, "MOT"), 10, clock.today(), NOTE)
    return {
        "filed": filed.pk,
        "in_review": in_review.pk,
        "approved": own.exclude(awards=None).first().pk,
        "disapproved": first_in[State.DISAPPROVED].pk,
        "lapsed": first_in[State.LAPSED].pk,
        "ruled": disputed.pk,
        "document": document.pk,
        "paper": Paper.objects.filter(claim=disputed).latest("pk").pk,
        "discrepancy": Discrepancy.objects.latest("pk").pk,
    }


def billing_things(owner, member, staff):
    paid, *_ = statements = Statement.objects.visible_to(member).order_by("pk")
    payments.reverse(staff, paid.payments.get().pk, NOTE)
    [payment] = payments.record(staff, [payments.Entry(paid.number, AWKWARD, paid.amount, clock.today())])
    untouched = statements.last()
    for earlier in untouched.payments.all():
        payments.reverse(staff, earlier.pk, NOTE)
    return {
        "issued_period": paid.run_id,
        "open_period": Backlog.read().first_open,
        "statement": untouched.pk,
        "line": untouched.lines.earliest("pk").pk,
        "payment": payment.pk,
        "remittance": Remittance.objects.visible_to(owner).earliest("pk").pk,
    }


def forecast_things(owner):
    event = events.give_notice(owner, "DEMO_WIND_1", "d", NOW - timedelta(hours=2), NOW, NOTE)
    events.send_report(owner, event.pk, NOTE, [pdf_file(f"{AWKWARD}.pdf")])
    return {
        "event": event.pk,
        "attachment": event.attachments.get().pk,
        "transition": Transition.objects.get().pk,
        "report": Report.objects.latest("pk").pk,
    }


def market_things(staff):
    header, row = ["unit", "participant", "system"], ["AWKWARD_1", f"={MARKUP}", f"={MARKUP}"]
    ingest.load_rows(f"{AWKWARD}.csv", header, [row], by=staff)
    sent = SimpleUploadedFile(f"{AWKWARD}.csv", f"unit,region\nAWKWARD_2,{MARKUP}\n".encode())
    good = SimpleUploadedFile("units.csv", b"unit,region\nAWKWARD_3,LUZON\n")
    upload = uploads.receive([sent, good], None, staff)
    jobs.drain("market.check_upload")
    return {"import": Import.objects.latest("pk").pk, "upload": upload.pk}


def accounts_things(owner, admin):
    give_second_factor(owner)
    tokens.issue(owner, AWKWARD)
    notices.notify([owner], "awkward", NOTE, NOTE, "/claims/")
    breach = Breach.objects.earliest("pk")
    breaches.annotate(admin, breach, NOTE, close=False)
    return {
        "owner": owner.pk,
        "token": owner.tokens.get().pk,
        "feed": tokens.issue(owner, kind=Token.Kind.FEED),
        "notice": owner.notices.get(key="awkward").pk,
        "breach": breach.pk,
        "job": Job.objects.create(kind="tidy", state="failed", error=NOTE, finished_at=clock.now()).pk,
    }


def build():
    """Call it with the clock at NOW."""
    (_, password, _), *_ = demo.seed()
    users = {actor: User.objects.get(username=name) for actor, name in NAMES.items()}
    owner, staff = users["owner"], users["staff"]
    things = claims_things(owner, staff) | billing_things(owner, users["member"], staff)
    things |= forecast_things(owner) | market_things(staff) | accounts_things(owner, users["admin"])
    return Scene(users, password, things)
