"""The processes that serve the site: the web server, the worker and beat, and what runs them."""
