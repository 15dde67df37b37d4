"""A participant's page for its own metering and contracts, and staff's for comparing and adopting them."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts.access import Request, require, roles
from addcom.accounts.models import Role, User
from addcom.core import exports, files, lists
from addcom.core.errors import Unavailable
from addcom.core.forms import Cleaned, attempt
from addcom.core.manila import stamp
from addcom.core.web import bound, form_page
from addcom.market import own_data, uploads
from addcom.market.forms import AdoptForm, OwnUploadForm
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Import, Upload
from addcom.market.rules.intervals import end_time
from addcom.market.views.imports import ImportTable

MOST_DIFFERENCES = 20


class OwnTable(ImportTable):
    def value_state(self, record: Any) -> str:
        return "Withdrawn" if record.withdrawn_at else "Adopted" if record.is_adopted else "For estimates"


class EveryonesTable(OwnTable):
    owner = lists.Column("Participant", accessor="owner__code")
    compare = lists.Column("Next step", accessor="pk", orderable=False, exclude_from_export=True)

    class Meta:
        sequence = ("owner", "...")

    def render_compare(self, value: int) -> str:
        return format_html('<a href="{}">Compare</a>', reverse("own_data_compare", args=[value]))


def _uploads(user: User) -> QuerySet[Import]:
    adopted = Import.objects.current().filter(adopted_from=OuterRef("pk"))
    sent = Import.objects.visible_to(user).filter(owner__isnull=False).select_related("owner")
    return sent.annotate(is_adopted=Exists(adopted)).order_by("-pk")


@roles(Role.PARTICIPANT)
def own_uploads(request: Request) -> HttpResponseBase:
    def send(data: Cleaned) -> Upload:
        said = Answers.given(minutes=data["minutes"], zone=data["zone"])
        return uploads.receive(data["sent"], said, request.user)

    form = OwnUploadForm(**bound(request))
    if upload := attempt(form, send):
        return redirect(upload)
    return lists.list_page(
        request,
        _uploads(request.user),
        OwnTable,
        title="Your metering",
        lead="Until the Market Operator loads its own, your figures give better estimates of what you can"
        " claim. No claim is calculated from them unless staff adopt them, and no other company sees them.",
        search=["name"],
        empty="You have uploaded nothing yet.",
        template="market/own_data.html",
        form=form,
        unfinished=Upload.objects.visible_to(request.user).unfinished(),
    )


@roles(*OPERATORS)
def everyones_uploads(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        _uploads(request.user),
        EveryonesTable,
        title="Participants' uploads",
        lead="Metering and contracts that generators sent for their own units. They count for that company's"
        " estimates only, until staff adopt them.",
        search=["name", "owner__code"],
        empty="No participant has uploaded anything.",
    )


@roles(*OPERATORS)
def compare(request: Request, pk: int) -> HttpResponseBase:
    record = get_object_or_404(_uploads(request.user), pk=pk)
    if request.method == "POST":
        require(request.user, Role.STAFF)
    if request.GET.get("export") == "csv":
        header = ["unit", "interval_end", "buyer", "column", "operator", "participant"]
        rows = (
            [one.unit, stamp(end_time(one.slot)), one.buyer, one.column, one.operators, one.participants]
            for one in own_data.differences(record, request.user)
        )
        return files.attachment(exports.WRITERS["csv"](header, rows), f"differences-{record.pk}.csv")
    try:
        tallies = own_data.compare(record, request.user)
        largest = list(own_data.differences(record, request.user, MOST_DIFFERENCES))
    except Unavailable:
        tallies, largest = None, []
    return form_page(
        request,
        AdoptForm(**bound(request)),
        lambda data: own_data.adopt(record, request.user, data["reason"], replace=data["replace"]),
        title=f"Compare {record.name}",
        lead=f"What {record.owner} uploaded, beside the operator's data as it stands now.",
        button="Adopt",
        back=reverse("own_data_list"),
        done="The values are adopted. Undecided claims are recalculated in a moment.",
        template="market/compare.html",
        record=record,
        adopted=own_data.adoption_of(record),
        tallies=tallies,
        largest=[(one, end_time(one.slot)) for one in largest],
        lacking=sum(tally.lacking for tally in tallies or []),
        same=sum(tally.same for tally in tallies or []),
        different=sum(tally.different for tally in tallies or []),
    )
