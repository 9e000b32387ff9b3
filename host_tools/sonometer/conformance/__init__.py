"""The IEC class 1 limits, and the checks that hold every engine to them."""
