from django.urls import path

from addcom.welcome import views

urlpatterns = [
    path("welcome/", views.welcome, name="welcome"),
    path("users/invite/list/", views.invite_list, name="invite_list"),
]
