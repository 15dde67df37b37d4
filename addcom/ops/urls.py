from django.urls import path

from addcom.ops import views

urlpatterns = [path("healthz", views.healthz, name="healthz")]
