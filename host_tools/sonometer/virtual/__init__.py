"""The virtual node: the unmodified firmware on simulated hardware, behind a loopback socket.

`chip` runs beside the firmware, in MicroPython. The other modules are the world around the chip, on the host.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sonometer.virtual.node import VirtualNode as VirtualNode


def __getattr__(name: str) -> object:
    """Load the host's side only when it is used, for MicroPython passes through here to reach `chip`."""
    if name != "VirtualNode":
        raise AttributeError(name)
    from sonometer.virtual.node import VirtualNode

    return VirtualNode
