"""Campaigns of guided entries and aerocaptures."""
