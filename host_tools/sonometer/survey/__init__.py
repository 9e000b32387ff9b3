"""Leading a person through a room with a node, and the demonstration that does the same on a virtual one."""
