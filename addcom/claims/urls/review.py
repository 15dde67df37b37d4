from django.urls import path

from addcom.claims.views import bulk_approval, charts, claim, intervals, lists, oversight, previews

urlpatterns = [
    path("queue/", lists.queue, name="queue"),
    path("queue/findings/", lists.queue_findings, name="queue_findings"),
    path("queue/approve/", bulk_approval.approve_together, name="approve_together"),
    path("changed-by-data/", lists.changed_by_data, name="changed_by_data"),
    path("at-risk/", lists.at_risk, name="at_risk"),
    path("decision-times/", oversight.decision_times, name="decision_times"),
    path("claims/", lists.claim_list, name="claims"),
    path("claims/<int:pk>/", claim.claim_page, name="claim"),
    path("claims/<int:pk>/progress/", claim.progress, name="claim_progress"),
    path("claims/<int:pk>/retry/", claim.retry, name="claim_retry"),
    path("claims/<int:pk>/charts/", charts.unit_charts, name="claim_charts"),
    path("claims/<int:pk>/intervals/", intervals.quantities, name="claim_intervals"),
    path("claims/<int:pk>/instructions/", intervals.instructions, name="claim_instructions"),
    path("claims/<int:pk>/calculation.xlsx", claim.calculation_workbook, name="claim_workbook"),
    path("claims/<int:pk>/dossier.zip", claim.claim_dossier, name="claim_dossier"),
    path("claims/<int:pk>/ruling/copy/", claim.ruling_copy, name="ruling_copy"),
    path("claims/documents/<int:pk>/", claim.document, name="document"),
    path("claims/documents/<int:pk>/preview/", previews.preview, name="document_preview"),
    path("claims/documents/<int:pk>/preview/<int:number>.jpg", previews.picture, name="document_picture"),
    path("claims/papers/<int:pk>/", claim.paper, name="paper"),
]
