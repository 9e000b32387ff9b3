import ast
import contextlib
import socket
import textwrap
import time

import polars as pl
from mpremote.transport_serial import SerialTransport

from sonometer.archive import open_archive
from sonometer.device.link import NodeLink
from sonometer.device.pull import pull


@contextlib.contextmanager
def raw_repl(node):
    """Give a function that runs code on a node, through mpremote, and returns the literal that it prints."""
    node.interrupt()
    transport = SerialTransport(node.url, timeout=60)
    try:
        transport.enter_raw_repl(soft_reset=False, timeout_overall=60)

        def run(code):
            printed, failure = transport.exec_raw(textwrap.dedent(code), timeout=60)
            assert not failure, failure.decode()
            return ast.literal_eval(printed.decode()) if printed else None

        run.transport = transport
        yield run
    finally:
        transport.serial.close()


def connect(node):
    host, port = node.url.removeprefix("socket://").split(":")
    return socket.create_connection((host, int(port)), timeout=60)


def read_until(connection, ending):
    data = b""
    while ending not in data:
        more = connection.recv(4096)
        assert more, data
        data += more
    return data


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def status_of(node):
    with NodeLink(node.url) as link:
        return link.status()


def pulled(node, folder):
    """The series in a node's log, and all its rows."""
    with NodeLink(node.url) as link:
        pull(link, folder)
    (series,) = open_archive(folder)
    return series, pl.concat(list(series.batches()))
