"""Sending files, seeing what they would change, and confirming them."""

from django import forms
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from addcom.accounts.access import Request, roles
from addcom.core import exports, files
from addcom.core.forms import FilesField
from addcom.core.web import bound, form_page
from addcom.market import uploads
from addcom.market.ingest import limits, results
from addcom.market.ingest.columns.names import OWN_LAYOUTS
from addcom.market.ingest.layouts import LAYOUTS
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Upload
from addcom.market.views.meanings import MEANINGS

ORDER = ["refused", "loaded", "repeated", "skipped"]


class UploadForm(forms.Form):
    sent = FilesField(
        label="Files",
        help_text=f"CSV, Excel or zip: up to {limits.UPLOAD_FILES} files and {limits.UPLOAD_MB:,} MB."
        " For more, zip the folder.",
        allow_empty_file=True,
    )
    minutes = forms.TypedChoiceField(
        label="Length of a row",
        help_text="For contracts or consumption that are not by five minutes, and for sparse forecasts.",
        choices=[
            ("", "As each file shows"),
            *[(n, f"{n} minutes") for n in limits.INTERVAL_MINUTES],
        ],
        coerce=int,
        empty_value=None,
        required=False,
    )


@roles(*OPERATORS)
def send(request: Request) -> HttpResponseBase:
    State = Upload.State
    unfinished = Upload.objects.visible_to(request.user).filter(
        state__in=[State.CHECKING, State.READY, State.LOADING]
    )
    return form_page(
        request,
        UploadForm(**bound(request)),
        lambda data: uploads.receive(data["sent"], data["minutes"], request.user),
        title="Upload files",
        lead="Addcom tells each file's kind by its header, and shows what it would change before loading it.",
        button="Check the files",
        back=reverse("imports"),
        template="market/upload.html",
        unfinished=unfinished.select_related("by").defer("results").order_by("-pk"),
        published=[layout.label for layout in LAYOUTS.values() if not layout.example],
        layouts=[
            (
                layout,
                [
                    (c, cell, MEANINGS[c.header])
                    for c, cell in zip(layout.columns, layout.example, strict=True)
                ],
            )
            for layout in OWN_LAYOUTS.values()
        ],
        limits={"files": limits.UPLOAD_FILES, "mb": limits.UPLOAD_MB},
    )


@roles(*OPERATORS)
def review(request: Request, pk: int) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    if request.headers.get("HX-Request"):
        is_as_shown = upload.busy and bool(upload.error) == ("interrupted" in request.GET)
        if is_as_shown:
            return render(request, "market/progress.html", {"upload": upload})
        return HttpResponseClientRefresh()
    context = {
        "title": f"Upload {upload.pk}",
        "upload": upload,
        "results": sorted(upload.results, key=lambda result: ORDER.index(result["status"])),
        "counts": {status: results.count_files(upload.results, status) for status in ORDER},
        "asking": sum(map(results.can_be_answered, upload.results)),
    }
    return render(request, "market/review.html", context)


@require_POST
@roles(*OPERATORS)
def decide(request: Request, pk: int) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)
    said = request.POST
    if "confirm" in said:
        uploads.confirm(upload, request.user)
    elif "fix" in said:
        uploads.take_fix(upload, said.get("sheet", ""), said["fix"], request.user)
    elif "undo" in said:
        uploads.undo_fixes(upload, said["undo"], request.user)
    elif "check" in said:
        uploads.check_again(upload, request.user)
    else:
        uploads.discard(upload, request.user)
    return redirect(upload)


@roles(*OPERATORS)
def template(request: Request, layout: str, suffix: str) -> HttpResponseBase:
    """Only the header: an example row left in by mistake would be loaded as real."""
    if layout not in OWN_LAYOUTS or suffix not in exports.WRITERS:
        raise Http404
    header = [column.header for column in OWN_LAYOUTS[layout].columns]
    return files.attachment(exports.WRITERS[suffix](header, []), f"{layout}.{suffix}")
