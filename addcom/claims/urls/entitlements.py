from django.urls import path

from addcom.claims.views import discrepancies, entitlements, filing, missing_data, standing_orders, unclaimed

urlpatterns = [
    path("entitlements/", entitlements.entitlement_list, name="entitlements"),
    path("entitlements/file/", entitlements.file_entitlements, name="file_entitlements"),
    path("entitlements/dismiss/", entitlements.dismiss, name="dismiss_entitlements"),
    path("entitlements/restore/", entitlements.restore, name="restore_entitlements"),
    path("entitlements/worth/", entitlements.try_cost, name="worth"),
    path("entitlements/costs/", entitlements.rates, name="estimate_rates"),
    path("standing-order/", standing_orders.standing_order, name="standing_order"),
    path("standing-order/end/", standing_orders.end, name="end_standing_order"),
    path("rules/standing-orders/", standing_orders.stop_accepting, name="stop_standing_orders"),
    path("unclaimed/", unclaimed.report, name="unclaimed"),
    path("missing-data/", missing_data.wait_list, name="missing_data"),
    path("missing-data/<slug:layout>.csv", missing_data.file_to_fill_in, name="missing_data_file"),
    path("file/", filing.file_by_time, name="file_by_time"),
    path("claims/on-paper/", filing.record_paper, name="record_paper"),
    path("discrepancies/", discrepancies.discrepancy_list, name="discrepancies"),
    path("discrepancies/new/", discrepancies.report, name="report_discrepancy"),
    path("discrepancies/<int:pk>/", discrepancies.discrepancy, name="discrepancy"),
    path("discrepancies/<int:pk>/correct/", discrepancies.correct, name="correct_discrepancy"),
]
