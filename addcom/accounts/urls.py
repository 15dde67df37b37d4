from django.urls import include, path

from addcom.accounts import views

urlpatterns = [
    path("", views.home, name="home"),
    path("search/", views.search, name="search"),
    path("accounts/", include("allauth.urls")),
]
