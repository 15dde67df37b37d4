from django.urls import path

from addcom.market.views import advisories, columns, imports, inbox, own_data, units, uploads

urlpatterns = [
    path("units/", units.unit_list, name="units"),
    path("units/edit/", units.edit, name="unit_edit"),
    path("units/propose/", units.propose, name="unit_propose"),
    path("units/proposals/", units.proposals, name="unit_proposals"),
    path("upload/", uploads.send, name="upload"),
    path("upload/<int:pk>/", uploads.review, name="upload_review"),
    path("upload/<int:pk>/decide/", uploads.decide, name="upload_decide"),
    path("upload/<int:pk>/columns/<slug:signature>/", columns.say_columns, name="upload_columns"),
    path("upload/templates/<slug:layout>.<slug:suffix>", uploads.template, name="layout_template"),
    path("imports/", imports.import_list, name="imports"),
    path("imports/<int:pk>/", imports.report, name="import"),
    path("imports/<int:pk>/withdraw/", imports.withdraw, name="import_withdraw"),
    path("imports/<int:pk>/original/", imports.original, name="import_original"),
    path("inbox/", inbox.arrival_list, name="inbox"),
    path("metering/", own_data.own_uploads, name="own_data"),
    path("participant-uploads/", own_data.everyones_uploads, name="own_data_list"),
    path("participant-uploads/<int:pk>/", own_data.compare, name="own_data_compare"),
    path("advisories/", advisories.advisory_list, name="advisories"),
    path("advisories/events/<int:pk>/confirm/", advisories.confirm, name="advisory_confirm"),
    path("advisories/events/<int:pk>/correct/", advisories.correct, name="advisory_correct"),
    path("advisories/events/<int:pk>/dismiss/", advisories.dismiss, name="advisory_dismiss"),
    path("advisories/events/<int:pk>/restore/", advisories.restore, name="advisory_restore"),
    path("advisories/messages/<int:pk>/read/", advisories.mark_read, name="advisory_read"),
    path("coverage/", imports.calendar, name="coverage"),
]
