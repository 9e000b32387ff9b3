"""Finding, opening and closing a node's serial port without resetting the chip."""

import errno
import os
from contextlib import suppress

import serial
from serial.tools import list_ports

from sonometer.errors import DeviceError, InputError

BAUD = 115200
READ_TIMEOUT_S = 0.01
_WRITE_TIMEOUT_S = 5

_ESPRESSIF = 0x303A
_SILICON_LABS = 0x10C4
# The makers of the chip's own USB and of the usual bridges (CP210x, CH34x, FT232), likeliest first.
_VENDORS = (_ESPRESSIF, _SILICON_LABS, 0x1A86, 0x0403)


class PortMissing(DeviceError):
    """There is no such port, or no likely one."""


class PortBusy(DeviceError):
    """Another program has the port."""


class PortForbidden(DeviceError):
    """This user may not open the port."""


def find_ports() -> list[str]:
    """The ports on which a node is likely to be, likeliest first. Only a handshake can tell."""
    likely = [
        (_VENDORS.index(port.vid), port.device) for port in list_ports.comports() if port.vid in _VENDORS
    ]
    return [device for _, device in sorted(likely)]


def no_port_found() -> PortMissing:
    """The error for a machine with no likely port."""
    return PortMissing(
        "No USB port looks like an ESP32's.",
        "Plug the board in with a data cable (many only charge), or name its port with --port.",
    )


def open_port(port: str) -> serial.Serial:
    """Open a device or a pyserial URL for this program alone.

    RTS without DTR resets the chip. pyserial's defaults assert both in a safe order, but Windows's CP210x
    driver does not, so there the port is opened with neither and they are raised one by one.
    """
    try:
        opened = serial.serial_for_url(
            port,
            BAUD,
            timeout=READ_TIMEOUT_S,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
            do_not_open=True,
        )
    except (ValueError, serial.SerialException) as error:
        raise InputError(
            f"{port} is not a port ({error}).",
            "Give a device such as /dev/ttyUSB0 or COM3, or a URL such as socket://127.0.0.1:5000.",
        ) from error
    try:
        if _needs_lines_raised_by_hand(port):
            opened.dtr = opened.rts = False
            opened.open()
            opened.dtr = True
            opened.rts = True
        else:
            opened.open()
    except (OSError, ValueError) as error:
        raise _explain(port, error) from error
    return opened


def close_port(port: serial.Serial) -> None:
    """Close a port, dropping RTS before DTR so that the node keeps running."""
    with suppress(OSError):  # a pty has no such lines, and an unplugged port has nothing at all
        port.rts = False
        port.dtr = False
    with suppress(OSError):
        port.close()


def _needs_lines_raised_by_hand(port: str) -> bool:
    if os.name != "nt":
        return False
    return any(found.device == port and found.vid == _SILICON_LABS for found in list_ports.comports())


def _explain(port: str, error: Exception) -> DeviceError:
    number = getattr(error, "errno", None)
    # Windows says "access is denied" of a port that is in use, and pyserial passes on only the text.
    if number in (errno.EBUSY, errno.EAGAIN) or (number is None and "PermissionError" in str(error)):
        return PortBusy(
            f"{port} is busy: another program has it open.",
            "Close the serial monitor, IDE, mpremote or other sonometer command that has it, and try again.",
        )
    if number in (errno.EACCES, errno.EPERM):
        return PortForbidden(
            f"You have no permission to open {port}.",
            "Join the group that owns it (`sudo usermod -aG dialout $USER`; uucp on Arch) and log in again.",
        )
    if "://" in port:
        return PortMissing(
            f"Nothing could be reached at {port} ({error.__context__ or error}).",
            "Check the address, and that `sonometer simulate` or the port's server is still running.",
        )
    return PortMissing(
        f"{port} cannot be opened ({os.strerror(number) if number else error}).",
        "Check the cable and the port's name, or leave --port out to search for it.",
    )
