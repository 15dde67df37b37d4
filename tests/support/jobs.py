"""Stands in for the worker: whatever a request queues has run by the time it answers."""

from addcom.core import jobs


def run_jobs_after_request(get_response):
    def middleware(request):
        with jobs.inline():
            return get_response(request)

    return middleware
