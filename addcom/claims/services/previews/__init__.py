"""Showing an uploaded document in the page, as pictures and plain text that Addcom itself has made."""
