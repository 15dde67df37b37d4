from django.urls import path

from addcom.breaches import views

urlpatterns = [
    path("breaches/", views.register, name="breaches"),
    path("breaches/<int:pk>/", views.breach, name="breach"),
]
