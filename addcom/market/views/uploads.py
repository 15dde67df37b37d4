"""Sending files, seeing what they would change, and confirming them."""

from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from addcom.accounts.access import Request, require, roles
from addcom.core import exports, files
from addcom.core.web import bound, form_page
from addcom.market import uploads
from addcom.market.forms import UploadForm
from addcom.market.ingest import results
from addcom.market.ingest.answers import Answers
from addcom.market.ingest.layouts import LAYOUTS, OWN_LAYOUTS
from addcom.market.ingest.loading import OPERATORS
from addcom.market.models import Upload
from addcom.market.sheets import limits
from addcom.market.views.meanings import MEANINGS

ORDER = ["refused", "loaded", "repeated", "skipped"]


@roles(*OPERATORS)
def send(request: Request) -> HttpResponseBase:
    return form_page(
        request,
        UploadForm(**bound(request)),
        lambda data: uploads.receive(
            data["sent"], Answers.given(minutes=data["minutes"], zone=data["zone"]), request.user
        ),
        title="Upload files",
        lead="Addcom tells each file's kind by its header, and shows what it would change before loading it.",
        button="Check the files",
        back=reverse("imports"),
        template="market/upload.html",
        unfinished=Upload.objects.visible_to(request.user).unfinished(),
        published=[layout.label for layout in LAYOUTS.values() if not layout.example],
        layouts=[
            (own, [(c, cell, MEANINGS[c.header]) for c, cell in zip(own.columns, own.example, strict=True)])
            for own in OWN_LAYOUTS.values()
        ],
        limits={"files": limits.UPLOAD_FILES, "mb": limits.UPLOAD_MB},
    )


def _visible(request: Request, pk: int) -> Upload:
    """Staff's uploads are for the operator's eyes, and a participant's for its own."""
    if Upload.objects.filter(pk=pk, owner=None).exists():
        require(request.user, *OPERATORS)
    return get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)


def review(request: Request, pk: int) -> HttpResponseBase:
    upload = _visible(request, pk)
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
def decide(request: Request, pk: int) -> HttpResponseBase:
    upload = _visible(request, pk)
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


def template(request: Request, layout: str, suffix: str) -> HttpResponseBase:
    """Send only the header: an example row left in by mistake would be loaded as real."""
    if layout not in OWN_LAYOUTS or suffix not in exports.WRITERS:
        raise Http404
    header = [column.header for column in OWN_LAYOUTS[layout].columns]
    return files.attachment(exports.WRITERS[suffix](header, []), f"{layout}.{suffix}")
