from django.urls import path

from addcom.claims.views import acts, deductions, document_forms, totals

urlpatterns = [
    path("claims/spread-costs/", totals.spread_costs, name="spread_costs"),
    path("claims/<int:pk>/actions/adjust/", deductions.adjust, name="claim_adjust"),
    path("claims/<int:pk>/actions/<slug:name>/", acts.act, name="claim_action"),
    path("claims/<int:pk>/costs/", totals.enter_costs, name="claim_costs"),
    path("claims/<int:pk>/documents/", document_forms.upload, name="claim_upload"),
    path("claims/<int:pk>/documents/reuse/", document_forms.reuse, name="claim_reuse"),
    path("claims/<int:pk>/lower/", deductions.lower, name="claim_lower"),
    path("claims/<int:pk>/cuts/<int:cut_id>/lift/", deductions.lift_cut, name="claim_lift_cut"),
    path("claims/<int:pk>/strike/", deductions.strike, name="claim_strike"),
    path("claims/<int:pk>/restore/", deductions.restore, name="claim_restore"),
    path("claims/<int:pk>/set-off/", deductions.set_off, name="claim_set_off"),
    path(
        "claims/<int:pk>/set-offs/<int:set_off_id>/lift/", deductions.lift_set_off, name="claim_lift_set_off"
    ),
    path("claims/<int:pk>/ruling/", acts.rule, name="claim_ruling"),
    path("claims/<int:pk>/assign/", acts.assign, name="claim_assign"),
    path("claims/<int:pk>/write/", acts.write, name="claim_write"),
    path("claims/documents/<int:pk>/replace/", document_forms.replace, name="replace_document"),
]
