"""The real esptool, against a stand-in for the chip's loader."""

import contextlib
import hashlib
import random
import socket
import struct
import threading
import zlib

import pytest

from sonometer.device import flashing
from sonometer.device.chips import CHIPS
from sonometer.errors import DeviceError
from tests.device.helpers import pulled

SYNC, READ_REGISTER, BEGIN, DATA, MD5, SECURITY_INFO, ERASE = 0x08, 0x0A, 0x10, 0x11, 0x13, 0x14, 0xD0
# The register by which esptool knows a classic ESP32, its flash chip's identity (4 MB), and its crystal.
REGISTERS = {0x40001000: 0x00F01D83, 0x3FF42080: 0x1640EF, 0x3FF40014: 347}


def image_bytes(chip="esp32", application_bytes=0x1F0000):
    """A bootloader's header, a partition table and some code, laid out as in MicroPython's images."""
    chip_id, offset = {"esp32": (0, 0x1000), "esp32s3": (9, 0)}[chip]
    header = struct.pack("<BBBBI4xH", 0xE9, 1, 2, 0x20, 0x40080000, chip_id)
    partitions = [(1, 2, 0x9000, 0x6000, b"nvs"), (0, 0, 0x10000, application_bytes, b"factory")]
    table = b"".join(struct.pack("<2sBBII16sI", b"\xaa\x50", *each, 0) for each in partitions)
    return (
        header.ljust(0x8000 - offset, b"\0") + table.ljust(0x8000, b"\xff") + random.Random(0).randbytes(4096)
    )


class Loader:
    """Speaks esptool's serial protocol on a loopback socket, as a flasher stub that is already running."""

    def __init__(self):
        self.flash = bytearray(b"L" * (4 << 20))
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with self.listener, self.listener.accept()[0] as host, contextlib.suppress(OSError):
            received = b""
            while data := host.recv(65536):
                *frames, received = (received + data).split(b"\xc0")
                for frame in filter(None, frames):
                    packet = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                    value, body = self.obey(packet[1], packet[8:])
                    reply = struct.pack("<BBHI", 1, packet[1], len(body), value) + body
                    framed = (
                        b"\xc0" + reply.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
                    )
                    host.sendall(framed * (8 if packet[1] == SYNC else 1))

    def obey(self, operation, data):
        words = struct.unpack_from("<4I", data.ljust(16, b"\0"))
        if operation == READ_REGISTER:
            return REGISTERS.get(words[0], 0), b"\0\0"
        if operation == SECURITY_INFO:
            return 0, b"\x01\x05"
        if operation == MD5:
            return 0, hashlib.md5(self.flash[words[0] : words[0] + words[1]]).digest() + b"\0\0"
        if operation == ERASE:
            self.flash[:] = b"\xff" * len(self.flash)
        elif operation == BEGIN:
            self.place, self.inflater = words[3], zlib.decompressobj()
        elif operation == DATA:
            piece = self.inflater.decompress(data[16:])
            self.flash[self.place : self.place + len(piece)] = piece
            self.place += len(piece)
        return 0, b"\0\0"


@pytest.fixture
def image(tmp_path):
    path = tmp_path / "ESP32_GENERIC.bin"
    path.write_bytes(image_bytes())
    return path


@pytest.mark.parametrize(("erase", "filesystem"), [(False, b"L"), (True, b"\xff")])
def test_esptool_puts_the_image_at_the_chips_offset_and_spares_the_log(image, erase, filesystem):
    loader = Loader()
    flashing.flash(loader.url, image, CHIPS["esp32"], erase, print)
    assert loader.flash[0x1000:].startswith(image_bytes())
    assert loader.flash[2 << 20 :] == filesystem * (2 << 20)


def test_a_failure_of_esptool_is_explained(image, tmp_path):
    with pytest.raises(DeviceError, match=r"(?s)esptool could not flash.*BOOT button"):
        flashing.flash(str(tmp_path / "no-port"), image, CHIPS["esp32"], False, print)


def test_deploy_saves_the_last_records_before_flashing_resets_the_chip(
    cli, start_node, image, monkeypatch, tmp_path
):
    node = start_node(faults=["unset-clock"])
    node.advance(5)
    monkeypatch.setattr(flashing, "flash", lambda *arguments: node.cut_power())
    assert cli("deploy", "--board", "esp32-devkitc", "--flash", image, "--port", node.url).code == 0
    _, rows = pulled(node, tmp_path / "archive")
    assert rows.filter(boot=1)["start"].drop_nulls().len() >= 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "There is no file"),
        (b"", "not an ESP32 image"),
        (b"<html>" * 10_000, "not an ESP32 image"),
        (image_bytes() + bytes(16 << 20), "not an ESP32 image"),
        (image_bytes("esp32s3"), "is for the ESP32-S3"),
        (image_bytes()[:0x100] + bytes(0x20000), "only a part"),
        (image_bytes()[:0xA000], "only a part"),
        (image_bytes(application_bytes=0x200000), "would destroy the log"),
    ],
    ids=["missing", "empty", "page", "huge", "other chip", "application", "cut short", "other layout"],
)
def test_a_wrong_image_is_refused_before_a_board_is_looked_for(cli, tmp_path, content, message):
    if content is not None:
        (tmp_path / "image.bin").write_bytes(content)
    outcome = cli("deploy", "--board", "esp32-devkitc", "--flash", tmp_path / "image.bin")
    assert (outcome.code, message in outcome.err) == (2, True)


def test_erasing_needs_an_image_and_all_that_a_new_node_needs(cli, image):
    assert "Give an image" in cli("deploy", "--erase").err
    assert "--board" in cli("deploy", "--flash", image).err
    assert "--mic" in cli("deploy", "--flash", image, "--erase", "--board", "esp32-devkitc").err
