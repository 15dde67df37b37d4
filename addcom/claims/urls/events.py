from django.urls import path

from addcom.claims.views import events

urlpatterns = [
    path("events/", events.event_list, name="events"),
    path("events/new/", events.record_event, name="record_event"),
]
