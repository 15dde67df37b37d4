from django.urls import path

from addcom.claims.views import (
    discrepancies,
    entitlements,
    filing,
)

urlpatterns = [
    path("entitlements/", entitlements.entitlement_list, name="entitlements"),
    path("entitlements/file/", entitlements.file_entitlements, name="file_entitlements"),
    path("entitlements/worth/", entitlements.worth, name="worth"),
    path("file/", filing.file_by_time, name="file_by_time"),
    path("claims/on-paper/", filing.record_paper, name="record_paper"),
    path("discrepancies/", discrepancies.discrepancy_list, name="discrepancies"),
    path("discrepancies/new/", discrepancies.report, name="report_discrepancy"),
    path("discrepancies/<int:pk>/", discrepancies.discrepancy, name="discrepancy"),
]
