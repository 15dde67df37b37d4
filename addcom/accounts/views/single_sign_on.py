"""The way to the OpenID Connect provider, and the way back."""

from collections.abc import Callable

from allauth.account.utils import get_next_redirect_url
from allauth.socialaccount.providers.base import AuthProcess
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET
from requests import RequestException

from addcom.accounts.sign_in import single_sign_on
from addcom.accounts.sign_in.single_sign_on import CheckedExchange

PROVIDER_ID = "sso"
# A provider that is down, or whose answer has not the shape that the standard gives it.
PROVIDER_FAULTS = (RequestException, KeyError, ValueError, TypeError, AttributeError)


def _with_provider(
    request: HttpRequest, provider_id: str, step: Callable[[CheckedExchange], HttpResponse]
) -> HttpResponse:
    if provider_id != PROVIDER_ID or not settings.SINGLE_SIGN_ON_NAME:
        raise Http404
    try:
        return step(CheckedExchange(request, provider_id))
    except PROVIDER_FAULTS as error:
        single_sign_on.log_failure(error)
        return single_sign_on.back_to_sign_in(request, single_sign_on.FAILED)


@login_not_required
@require_GET
@never_cache
def start(request: HttpRequest, provider_id: str) -> HttpResponse:
    """Reached by a link: the content security policy lets no form lead to another site."""

    def leave(exchange: CheckedExchange) -> HttpResponse:
        next_url = get_next_redirect_url(request)
        return exchange.get_provider().redirect(request, AuthProcess.LOGIN, next_url=next_url)

    return _with_provider(request, provider_id, leave)


@login_not_required
@require_GET
@never_cache
def finish(request: HttpRequest, provider_id: str) -> HttpResponse:
    def come_back(exchange: CheckedExchange) -> HttpResponse:
        return OAuth2CallbackView.adapter_view(exchange)(request)

    return _with_provider(request, provider_id, come_back)
