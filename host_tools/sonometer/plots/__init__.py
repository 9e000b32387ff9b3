"""Pictures of levels over time: one HTML page that works offline, or a PNG."""
