"""A document shown in a page, as pictures and plain text that Addcom itself has made."""

from typing import cast

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.cache import patch_cache_control, patch_vary_headers

from addcom.accounts.access import Request
from addcom.claims.models import Document, StatementDocument
from addcom.claims.models.proof import ReadPage
from addcom.claims.services import readings
from addcom.claims.views.common import page_number
from addcom.core import files

PAGES_AT_ONCE = 3
PICTURE_SECONDS = 600
Shown = type[Document] | type[StatementDocument]


def _own(request: Request, model: Shown, pk: int) -> Document | StatementDocument:
    return cast(
        Document | StatementDocument, get_object_or_404(model.objects.visible_to(request.user), pk=pk)
    )


def preview(request: Request, pk: int, model: Shown = Document) -> HttpResponse:
    """Show a document's first pages, or with `page`, those that follow."""
    document = _own(request, model, pk)
    first = page_number(request)
    reading = readings.of_files([document.file]).get(document.file.sha256)
    pages = list(reading.pages.filter(number__gte=first)[: PAGES_AT_ONCE + 1]) if reading else []
    context = {
        "title": document.name,
        "document": document,
        "owner": document.claim if isinstance(document, Document) else document.statement,
        "reading": reading,
        "continued": first > 1,
        "pages": pages[:PAGES_AT_ONCE],
        "following": first + PAGES_AT_ONCE if pages[PAGES_AT_ONCE:] else None,
    }
    is_part = "HX-Request" in request.headers
    response = render(
        request, "claims/parts/preview.html" if is_part else "claims/proof/document.html", context
    )
    patch_vary_headers(response, ["HX-Request"])
    return response


def picture(request: Request, pk: int, number: int, model: Shown = Document) -> HttpResponse:
    pages = ReadPage.objects.filter(reading__sha256=_own(request, model, pk).file.sha256)
    page = get_object_or_404(pages, number=number)
    if page.picture is None:
        raise Http404
    response = HttpResponse(files.read(page.picture), content_type="image/jpeg")
    patch_cache_control(response, private=True, max_age=PICTURE_SECONDS)
    return response
