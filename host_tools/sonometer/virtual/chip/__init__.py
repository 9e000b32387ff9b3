"""The simulated ESP32, as the firmware sees it. Everything here runs on MicroPython and on CPython alike."""
