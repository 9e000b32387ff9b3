"""The sections of the report. Each takes the draft and gives the blocks under its heading."""
