"""The job that reads documents."""

from addcom.claims.services.readings import read_documents

__all__ = ["read_documents"]
