"""MicroPython runs this at every start."""

from sonometer_node import boot

boot.run()
