"""Rooms by ABNT NBR 10152: the room file, and its evaluation."""
