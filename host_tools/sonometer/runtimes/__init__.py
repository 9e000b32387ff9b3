"""Real MicroPython on a PC: the unix port, and the WebAssembly build that has ulab."""
