from django.urls import path

from addcom.returns import views

urlpatterns = [
    path("returns/", views.listing, name="monthly_returns"),
    path("returns/<slug:period>/", views.page, name="monthly_return"),
    path("returns/<slug:period>.<slug:suffix>", views.download, name="monthly_return_file"),
]
