"""A claim's documents, shown in its page."""

from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.cache import patch_cache_control

from addcom.accounts.access import Request
from addcom.claims.models import Document
from addcom.claims.services.previews import pages
from addcom.claims.views.common import page_number, part
from addcom.core.errors import Unavailable

PICTURE_SECONDS = 600


def preview(request: Request, pk: int) -> HttpResponse:
    """A document's first pages, or with `page`, those that follow."""
    document = get_object_or_404(Document.objects.visible_to(request.user), pk=pk)
    first = page_number(request)
    context: dict[str, object] = {"document": document, "continued": first > 1}
    try:
        context["pages"] = pages.pages_of(document.file, document.name, first)
    except pages.NoTurn:
        context["waiting"] = True
    except Unavailable as error:
        context["unavailable"] = str(error)
    return part(request, document.claim, "claims/parts/preview.html", document.name, context)


def picture(request: Request, pk: int, number: int) -> HttpResponse:
    document = get_object_or_404(Document.objects.visible_to(request.user), pk=pk)
    content = pages.picture_of(document.file, document.name, number)
    if content is None:
        raise Http404
    response = HttpResponse(content, content_type="image/jpeg")
    patch_cache_control(response, private=True, max_age=PICTURE_SECONDS)
    return response
