"""What makes a virtual node the same board from one run of `sonometer simulate` to the next."""

import dataclasses
import json
import math
import re
import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from sonometer import atomic
from sonometer.errors import InputError

_FILE = "node.json"
_VERSION = 1


@dataclass(frozen=True)
class Identity:
    """`lead_s` is how far the node's clock has had to run ahead of this computer's."""

    node_id: str
    board: str
    microphone: str
    lead_s: float = 0.0


def load(state: Path | None, board: str, microphone: str) -> Identity:
    """The board that a folder keeps, or else a new one of these parts."""
    if state is None or not (state / _FILE).is_file():
        return Identity(secrets.token_hex(6), board, microphone)
    try:
        kept = json.loads((state / _FILE).read_bytes())
        identity = Identity(
            kept["node_id"], str(kept["board"]), str(kept["microphone"]), float(kept["lead_s"])
        )
        if re.fullmatch("[0-9a-f]{12}", identity.node_id) and 0 <= identity.lead_s < 1e9:
            return identity
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{state / _FILE} is damaged.", "Delete it. The node keeps its flash and gets a new id.")


def save(state: Path, identity: Identity) -> None:
    """Keep the board's identity beside its flash."""
    atomic.write_bytes(
        state / _FILE, json.dumps({"version": _VERSION, **dataclasses.asdict(identity)}).encode()
    )


def starting_clock(state: Path | None, identity: Identity, ahead_s: float) -> tuple[datetime, float]:
    """Where to set the clock so that it is right after `ahead_s`, and the lead if that cannot be.

    It is never set back over the records of an earlier run, which would log the same time twice.
    """
    wanted_s = time.time() - ahead_s
    written = [*state.glob("flash.bin"), *state.glob("flash/**/*")] if state else []
    last_s = max((path.stat().st_mtime + identity.lead_s + 1 for path in written), default=-math.inf)
    start_s = max(wanted_s, last_s)
    return datetime.fromtimestamp(start_s, UTC), start_s - wanted_s
