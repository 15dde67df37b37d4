from django.urls import path

from addcom.claims.views import acts, amounts, document_forms

urlpatterns = [
    path("claims/<int:pk>/actions/approve/", acts.approve, name="claim_approve"),
    path("claims/<int:pk>/actions/adjust/", amounts.adjust, name="claim_adjust"),
    path("claims/<int:pk>/actions/<slug:name>/", acts.act, name="claim_action"),
    path("claims/<int:pk>/documents/", document_forms.upload, name="claim_upload"),
    path("claims/<int:pk>/documents/reuse/", document_forms.reuse, name="claim_reuse"),
    path("claims/<int:pk>/strike/", amounts.strike, name="claim_strike"),
    path("claims/<int:pk>/restore/", amounts.restore, name="claim_restore"),
    path("claims/<int:pk>/keep/", amounts.keep, name="claim_keep"),
    path("claims/<int:pk>/ruling/", amounts.rule, name="claim_ruling"),
    path("claims/<int:pk>/ruling/correct/", amounts.correct_award, name="claim_correct_award"),
    path("claims/<int:pk>/assign/", acts.assign, name="claim_assign"),
    path("claims/<int:pk>/write/", acts.write, name="claim_write"),
    path("claims/documents/<int:pk>/replace/", document_forms.replace, name="replace_document"),
]
