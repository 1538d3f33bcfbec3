"""Metrics, intervals and tests, as functions of plain arrays and tables."""
