"""The console's hardware: a 115,200-baud wire, a 128-byte output FIFO and a 260-byte input ring."""

try:
    from collections.abc import Callable
except ImportError:
    pass

BYTE_US = 87
CTRL_C = 3

_FIFO_BYTES = 128
_RING_BYTES = 260
_USB_STALL_US = 500_000


class Uart:
    """With `usb`, excess input is held back, and a host that stops reading stalls each write."""

    def __init__(self, usb: bool, pass_time: "Callable[[int], None]", now_us: "Callable[[], int]") -> None:
        self.interrupt_byte = -1
        self.host_room: int | None = (
            None  # what the host's driver can still buffer; None if the port is closed
        )
        self._usb = usb
        self._pass_time = pass_time
        self._now_us = now_us
        self._wire = self._ring = self._output = b""
        self._received_until_us = self._sent_at_us = 0
        self._interrupted = False

    def arrive(self, data: bytes) -> None:
        """Put what the host has sent on the wire."""
        if not self._wire:
            self._received_until_us = self._now_us()
        self._wire += data

    def is_receiving(self) -> bool:
        """Whether bytes are still on their way."""
        return bool(self._wire)

    def has_input(self) -> bool:
        """Whether a byte can be read at once."""
        self.check_interrupt()
        return bool(self._ring)

    def check_interrupt(self) -> None:
        """Raise KeyboardInterrupt if Ctrl-C has come."""
        if self._wire:
            self._receive()
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt

    def read(self, most: int) -> bytes:
        """Take from the ring."""
        data, self._ring = self._ring[:most], self._ring[most:]
        return data

    def unread(self) -> bytes:
        """All that the host has sent and nothing has read."""
        return self._ring + self._wire

    def forget_input(self) -> None:
        """Nothing listens while the chip boots."""
        self._ring = self._wire = b""

    def write(self, data: bytes) -> None:
        """Send, and wait until what remains fits the FIFO."""
        if self._usb and self.host_room is not None and len(self._output) + len(data) > self.host_room:
            self._pass_time(_USB_STALL_US)
            return
        for start in range(0, len(data), _FIFO_BYTES):
            piece = data[start : start + _FIFO_BYTES]
            self._sent_at_us = max(self._sent_at_us, self._now_us()) + len(piece) * BYTE_US
            self._pass_time(max(0, self._sent_at_us - _FIFO_BYTES * BYTE_US - self._now_us()))
            self._output += piece

    def take_output(self) -> bytes:
        """What has been sent since the last call."""
        output, self._output = self._output, b""
        return output

    def _receive(self) -> None:
        count = min(len(self._wire), (self._now_us() - self._received_until_us) // BYTE_US)
        self._received_until_us += count * BYTE_US
        if self._usb:
            count = min(count, _RING_BYTES - len(self._ring))
        data, self._wire = self._wire[:count], self._wire[count:]
        if self.interrupt_byte >= 0:
            pieces = data.split(bytes([self.interrupt_byte]))
            self._interrupted = self._interrupted or len(pieces) > 1
            data = b"".join(pieces)
        self._ring = (self._ring + data)[:_RING_BYTES]
