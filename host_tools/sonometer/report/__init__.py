"""The report of ABNT NBR 10152 §11 as a PDF, and the figures in it."""
