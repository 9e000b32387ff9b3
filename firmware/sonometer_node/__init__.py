"""The node: capture, filter engines, meter, store and console. Runs on MicroPython."""
