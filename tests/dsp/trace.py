"""Everything that the `fixed` engine holds after each block, as checksums. Runs on MicroPython too."""

from binascii import crc32

from sonometer_node.meter import Meter


def run(path, bands, equaliser):
    meter = Meter(bands, equaliser, "fixed")
    engine = meter._engine
    arrays = (engine._found, engine._signal, engine._states, engine._sums, engine._totals, engine._peaks)
    lines = []
    with open(path, "rb") as file:
        while file.readinto(meter.buffer):
            meter.process()
            lines.append(str([engine._range] + [crc32(words) for words in arrays]))
    return lines
