"""Levels and tones of recordings."""
