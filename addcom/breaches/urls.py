from django.urls import path

from addcom.breaches import views

urlpatterns = [
    path("breaches/", views.register, name="breaches"),
    path("breaches/close/", views.close, name="close_breaches"),
    path("unclaimed/earlier/", views.never_filed, name="never_filed_entries"),
    path("breaches/<int:pk>/", views.breach, name="breach"),
]
