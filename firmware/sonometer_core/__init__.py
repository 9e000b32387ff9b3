"""Acoustics and the log format, in pure Python for MicroPython and CPython alike. No I/O."""
