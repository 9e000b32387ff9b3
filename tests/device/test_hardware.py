"""The stand-ins behave as the ESP32 is documented to, as seen by code that runs on the virtual node."""

import ast
import calendar
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonometer.paths import FIRMWARE_DIR
from sonometer.runtimes.scripts import run_script
from sonometer.virtual import sounds
from sonometer.virtual.chip import clock
from tests.device.helpers import connect, raw_repl, read_until, status_of

MICROPHONE = """
import machine, time, array, os
from machine import I2S, Pin
pins = dict(sck=Pin(26), ws=Pin(25), sd=Pin(33))
i2s = I2S(0, **pins, mode=I2S.RX, bits=32, format=I2S.MONO, rate=48000, ibuf=40960)
began, block, read = time.ticks_us(), bytearray(1024), 0
def drain():
    global read
    for count in range(1000):
        before = time.ticks_us()
        i2s.readinto(block)
        read += 1
        if time.ticks_diff(time.ticks_us(), before) > 2500:
            return count
def lost_ms():
    drain()
    return time.ticks_diff(time.ticks_us(), began) / 1000 - read * 16 / 3
"""


def test_samples_come_at_48_khz_and_only_a_stall_beyond_the_queue_loses_any(start_node):
    with raw_repl(start_node(blank=True)) as run:
        steady, short_stall, long_stall = run(
            MICROPHONE
            + "for _ in range(375): i2s.readinto(block); read += 1\n"
            + "steady = lost_ms(); time.sleep_ms(85); short = lost_ms(); time.sleep_ms(500)\n"
            + "print((steady, short, lost_ms()))"
        )
    assert 0 <= steady < 16 / 3  # less than the buffer that is filling
    assert short_stall == pytest.approx(steady, abs=0.1)
    assert long_stall == pytest.approx(500 - 17 * 16 / 3, abs=11)  # 20 buffers keep 17


def test_an_erase_loses_audio_however_much_room_the_queue_has(start_node):
    node = start_node(blank=True)
    with raw_repl(node) as run:
        erases = node.erases
        write = "with open('f', 'wb') as f: f.write(bytes(2000))"
        lost_ms = run(f"{MICROPHONE}before = lost_ms()\n{write}\nprint(lost_ms() - before)")
    assert node.erases == erases + 1
    assert lost_ms == pytest.approx(40, abs=5.4)  # 45 ms, less the one buffer that the driver hears of


def test_ticks_wrap_at_2_to_the_30_and_the_epoch_is_2000(start_node):
    with raw_repl(start_node(blank=True, ticks_ms=2**30 - 100_000, speed="max")) as run:
        run("import time")
        assert run("print(time.gmtime(0))") == (2000, 1, 1, 0, 0, 0, 5, 1)
        assert run("print(time.gmtime()[0])") == 2000
        before, after, apart = run(
            "ms = time.ticks_ms(); time.sleep(100); now = time.ticks_ms(); print((ms, now, "
            "time.ticks_diff(now, ms)))"
        )
    assert after < before < 2**30
    assert apart == pytest.approx(100_000, abs=1)


@given(st.datetimes(datetime(2000, 1, 1), datetime(2199, 12, 31)))
def test_the_chips_calendar_is_the_real_one(moment):
    seconds = calendar.timegm(moment.timetuple()) - 946_684_800
    assert clock.mktime(moment.timetuple()[:6]) == seconds
    assert clock.gmtime(seconds)[:6] == moment.timetuple()[:6]


def test_only_a_power_cut_loses_the_rtc_and_each_reset_has_its_cause(start_node):
    node = start_node(blank=True)
    look = (
        "import machine; rtc = machine.RTC(); print((machine.reset_cause(), rtc.memory(), rtc.datetime()[0]))"
    )
    with raw_repl(node) as run:
        run(f"{look}; rtc.memory(b'kept'); rtc.datetime((2031, 5, 6, 0, 7, 8, 9, 0))")
        with pytest.raises(AssertionError, match="too long"):
            run("rtc.memory(bytes(2049))")
        run("machine.WDT(timeout=120_000)")
        run.transport.enter_raw_repl(soft_reset=True, timeout_overall=60)
        assert run(look) == (5, b"kept", 2031)
    node.advance(20)
    assert node.boots == 2
    node.advance(101)  # the watchdog has outlived the soft reset
    with raw_repl(node) as run:
        assert run(look) == (3, b"kept", 2031)
        run.transport.exec_raw_no_follow("machine.reset()")
    node.advance(1)
    with raw_repl(node) as run:
        assert run(look) == (2, b"kept", 2031)
    node.cut_power()
    with raw_repl(node) as run:
        assert run(look) == (1, b"", 2000)


def test_the_watchdog_restarts_firmware_that_hangs(start_node):
    node = start_node()
    node.hang()
    node.advance(35)
    status = status_of(node)
    assert (status.boot, status.reset_cause) == (2, "watchdog")


@pytest.mark.parametrize(("usb", "kept"), [(False, 260), (True, 1000)])
def test_a_uart_drops_input_beyond_its_ring_where_usb_holds_it_back(start_node, usb, kept):
    node = start_node(blank=True, usb=usb)
    code = (
        "import sys, select, time\npoll = select.poll(); poll.register(sys.stdin, select.POLLIN)\n"
        "poll.poll(); time.sleep(1); count = 0\n"
        "while poll.poll(20): count += len(sys.stdin.buffer.read(1))\nprint(count)"
    )
    with raw_repl(node) as run:
        run.transport.exec_raw_no_follow(code)
        run.transport.serial.write(b"x" * 1000)
        assert int(run.transport.follow(60)[0]) == kept


def test_output_leaves_at_115200_baud(start_node):
    with raw_repl(start_node(blank=True)) as run:
        took_us = run(
            """
            import sys, time
            time.sleep_ms(50); began = time.ticks_us()
            sys.stdout.write(" " * (128 + 1152))
            print(time.ticks_diff(time.ticks_us(), began))
            """
        )
    assert took_us == pytest.approx(100_000, rel=0.01)


@pytest.mark.parametrize(("usb", "longest_ms"), [(False, 9), (True, 500)])
def test_a_host_that_stops_reading_stalls_only_usb(start_node, usb, longest_ms):
    node = start_node(blank=True, usb=usb)
    code = (
        "import sys, time\nsys.stdin.read(1); took = []\nfor _ in range(45):\n"
        " began = time.ticks_ms(); sys.stdout.write(' ' * 100); "
        "took.append(time.ticks_diff(time.ticks_ms(), began))\n"
        "sys.stdin.read(1); print(max(took))"
    )
    with raw_repl(node) as run:
        run.transport.exec_raw_no_follow(code)
        node.cable.reading = False
        run.transport.serial.write(b"!")
        node.advance(10)
        node.cable.reading = True
        node.advance(0.2)
        run.transport.serial.write(b"!")
        output = run.transport.follow(60)[0]
    assert int(output) == pytest.approx(longest_ms, abs=1)
    assert 4000 <= output.count(b" ") <= 4096


def test_a_board_can_reboot_when_its_port_is_opened(start_node):
    node = start_node(reboot_on_open=True)
    status = status_of(node)
    assert (status.boot, status.reset_cause, status.time) == (2, "power", None)


def test_the_port_serves_one_host_and_none_while_unplugged(start_node):
    node = start_node(blank=True)
    with connect(node) as first:
        first.sendall(b"6 * 7\r")
        read_until(first, b"42\r\n>>> ")
        with connect(node) as second:
            assert second.recv(1) == b""
        node.cable.unplug()
        assert first.recv(1) == b""
    with connect(node) as turned_away:
        assert turned_away.recv(1) == b""
    node.cable.plug_in()
    with connect(node) as again:
        again.sendall(b"\x02")
        assert b"MicroPython v" in read_until(again, b">>> ")


def test_a_disturbed_cable_drops_and_corrupts_bytes(start_node):
    node = start_node(blank=True)
    with connect(node) as host:
        host.sendall(b"import time; time.sleep(60); print('U' * 3000); time.sleep(30); print('end')\r")
        read_until(host, b"('end')\r\n")
        node.cable.disturb(drop=0.1, corrupt=0.1)
        node.advance(62)
        node.cable.disturb()
        node.advance(30)
        heard = read_until(host, b"end\r\n")
    assert len(heard) == pytest.approx(2700, abs=100)
    assert heard.count(b"U") == pytest.approx(2430, abs=100)


def test_power_can_go_in_the_middle_of_a_flush(start_node):
    node = start_node(settings={"flush_s": 5})
    node.cut_power(after_operations=2)
    assert node.boots == 1
    node.advance(7)
    assert (node.boots, status_of(node).reset_cause) == (2, "power")


def test_flash_alone_tears_writes_and_littlefs_keeps_the_old_or_the_new_file(micropython):
    script = """
from sonometer.virtual.chip.flash import Flash, PowerCut, in_memory
flash = Flash(in_memory(32 * 4096), seed=3)
flash.mount()
def store(letter):
    with open("f", "wb") as file:
        file.write(letter * 5000)
seen = []
for operation in range(1, 60):
    store(b"a")
    flash.cut_after(operation)
    try:
        store(b"b")
        cut = False
    except PowerCut:
        cut = True
    flash.restore()
    flash.mount()
    data = open("f", "rb").read()
    seen.append((cut, data[:1].decode(), data == data[:1] * 5000))
print((seen, sum(flash.wear) == flash.erases > 100))
"""
    printed = run_script("micropython", script, paths=[FIRMWARE_DIR.parent / "host_tools"])
    outcomes, wear_is_counted = ast.literal_eval(printed)
    assert {(True, "a", True), (False, "b", True)} == set(outcomes) - {(True, "b", True)}
    assert wear_is_counted


def test_the_clock_can_start_at_a_given_time(start_node):
    then = datetime(2030, 6, 1, 12, tzinfo=UTC)
    node = start_node(sounds.silence(), clock=then)
    assert 0 < (status_of(node).time - then).total_seconds() < node.elapsed_s + 1
