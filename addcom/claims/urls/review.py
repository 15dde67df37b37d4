from django.urls import path

from addcom.claims.views import (
    claim,
    lists,
    oversight,
)

urlpatterns = [
    path("queue/", lists.queue, name="queue"),
    path("at-risk/", lists.at_risk, name="at_risk"),
    path("decision-times/", oversight.decision_times, name="decision_times"),
    path("claims/", lists.claim_list, name="claims"),
    path("claims/<int:pk>/", claim.claim_page, name="claim"),
    path("claims/<int:pk>/progress/", claim.progress, name="claim_progress"),
    path("claims/<int:pk>/instructions/", claim.instructions, name="claim_instructions"),
    path("claims/<int:pk>/calculation.xlsx", claim.calculation_workbook, name="claim_workbook"),
    path("claims/<int:pk>/dossier.zip", claim.claim_dossier, name="claim_dossier"),
    path("claims/<int:pk>/ruling/copy/", claim.ruling_copy, name="ruling_copy"),
    path("claims/documents/<int:pk>/", claim.document, name="document"),
    path("claims/papers/<int:pk>/", claim.paper, name="paper"),
]
