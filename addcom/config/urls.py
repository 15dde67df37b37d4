"""Every route. Each app keeps its own in its `urls` module."""

from django.urls import include, path

from addcom.config.api import api

urlpatterns = [
    path("api/v1/", api.urls),
    path("", include("addcom.accounts.urls")),
    path("", include("addcom.welcome.urls")),
    path("", include("addcom.breaches.urls")),
    path("", include("addcom.market.urls")),
    path("", include("addcom.claims.urls")),
    path("", include("addcom.billing.urls")),
    path("", include("addcom.compliance.urls")),
    path("", include("addcom.returns.urls")),
    path("", include("addcom.ops.urls")),
]
