"""Stands in for the worker: whatever a request queues has run by the time it answers.

As with a worker, a job that fails is recorded and logged, and the answer stands.
"""

import logging

from addcom.core import jobs


def run_jobs_after_request(get_response):
    def middleware(request):
        with jobs.finishing() as failures:
            response = get_response(request)
        for error in failures.values():
            logging.getLogger(__name__).error("A job failed", exc_info=error)
        return response

    return middleware
