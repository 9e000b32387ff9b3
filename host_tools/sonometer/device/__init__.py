"""Talking to a node over USB: the link, pulling its log, and setting it up."""
