from django.urls import path

from addcom.market.views import imports, units, uploads

urlpatterns = [
    path("units/", units.unit_list, name="units"),
    path("upload/", uploads.send, name="upload"),
    path("upload/<int:pk>/", uploads.review, name="upload_review"),
    path("upload/<int:pk>/decide/", uploads.decide, name="upload_decide"),
    path("upload/templates/<slug:layout>.<slug:suffix>", uploads.template, name="layout_template"),
    path("imports/", imports.import_list, name="imports"),
    path("imports/<int:pk>/", imports.report, name="import"),
    path("imports/<int:pk>/withdraw/", imports.withdraw, name="import_withdraw"),
    path("coverage/", imports.calendar, name="coverage"),
]
