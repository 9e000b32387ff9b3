"""Reducing levels over time to figures: means, windows, periods, percentiles and events."""
