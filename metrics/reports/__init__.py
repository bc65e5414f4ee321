"""Figures for people: their wording, charts and pages."""
