from services.errors import ServiceError


class BadFile(ServiceError):
    """Ends the import before anything has changed."""


class BadRow(Exception):
    """Skips one row. The message must not quote a cell, which might hold a hash."""
