from django.urls import path

from addcom.claims.views import (
    acts,
)

urlpatterns = [
    path("claims/spread-costs/", acts.spread_costs, name="spread_costs"),
    path("claims/<int:pk>/actions/<slug:name>/", acts.act, name="claim_action"),
    path("claims/<int:pk>/costs/", acts.enter_costs, name="claim_costs"),
    path("claims/<int:pk>/documents/", acts.upload, name="claim_upload"),
    path("claims/<int:pk>/documents/reuse/", acts.reuse, name="claim_reuse"),
    path("claims/<int:pk>/lower/", acts.lower, name="claim_lower"),
    path("claims/<int:pk>/strike/", acts.strike, name="claim_strike"),
    path("claims/<int:pk>/ruling/", acts.rule, name="claim_ruling"),
    path("claims/<int:pk>/assign/", acts.assign, name="claim_assign"),
    path("claims/<int:pk>/write/", acts.write, name="claim_write"),
    path("claims/documents/<int:pk>/replace/", acts.replace, name="replace_document"),
]
