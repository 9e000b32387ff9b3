"""MicroPython runs this at every start."""

from sonometer_node import port

with port.PackedHeap(8192):
    from sonometer_node import boot

boot.run()
