"""The authorization endpoint: check a request, get consent, reply to the app."""
