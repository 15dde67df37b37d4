"""Refusals made before or outside a view: JSON in the API, and a calm page elsewhere."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.deprecation import MiddlewareMixin

DETAILS = {
    404: "There is no such call or record. /api/v1/openapi.json describes the API.",
    405: "This call does not take that method. The Allow header lists those that it takes.",
    500: "Addcom failed unexpectedly. Tell an administrator.",
}


def is_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")


def refusal(request: HttpRequest, reason: str, status: int) -> HttpResponse:
    if is_api(request):
        return JsonResponse({"detail": reason}, status=status)
    return render(request, "refused.html", {"reason": reason}, status=status)


class PlainRefusals(MiddlewareMixin):
    """Rewrites the answers that Django and Ninja make by themselves."""

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        status = response.status_code
        if is_api(request) and status >= 400 and "json" not in response.get("Content-Type", ""):
            reason = DETAILS.get(status, "The request is malformed, or has too many fields or files.")
        elif status == 405 and not is_api(request):
            reason = "This address cannot be opened that way. Use the button on the page that leads to it."
        else:
            return response
        plain = refusal(request, reason, status)
        response.content = plain.content
        response["Content-Type"], response["Content-Length"] = plain["Content-Type"], len(plain.content)
        return response
