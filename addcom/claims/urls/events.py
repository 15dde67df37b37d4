from django.urls import path

from addcom.claims import links
from addcom.claims.views import events

urlpatterns = [
    path(links.EVENTS, events.event_list, name="events"),
    path("events/new/", events.record_event, name="record_event"),
]
