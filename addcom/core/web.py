"""What pages share: the plain form page, and how a refusal is shown."""

from collections.abc import Callable
from typing import Any, TypedDict

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.datastructures import MultiValueDict
from django.utils.deprecation import MiddlewareMixin

from addcom.core.db import reason_for
from addcom.core.errors import Refusal
from addcom.core.forms import Cleaned, attempt


class Binding(TypedDict, total=False):
    data: QueryDict
    files: MultiValueDict[str, UploadedFile]


class FormArguments(Binding):
    initial: dict[str, object]


class RefusalMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, Refusal):
            return render(request, "refused.html", {"reason": reason_for(error)}, status=error.status)
        return None


def bound(request: HttpRequest) -> Binding:
    """Arguments that bind a form on POST: `MyForm(**bound(request))`."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


def form_page(
    request: HttpRequest,
    form: forms.BaseForm,
    act: Callable[[Cleaned], Any],
    *,
    title: str,
    button: str,
    back: str,
    done: str = "",
    shown: Callable[[], object] | None = None,
    template: str = "form.html",
    **context: Any,
) -> HttpResponse:
    """Show a form and `attempt` its act. On success go to the act's result if it has a URL, else `back`."""
    if (result := attempt(form, act, shown)) is not None:
        if done:
            messages.success(request, done)
        return redirect(result if hasattr(result, "get_absolute_url") else back)
    return render(
        request, template, {"form": form, "title": title, "button": button, "back": back, **context}
    )
