"""The web service behind the dashboard."""
