"""A survey on disk: the room file, which holds all that was measured, and beside it what remains to do."""

import itertools
import json
import re
import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path

from sonometer import atomic
from sonometer.errors import InputError
from sonometer.readers.text import read_text
from sonometer.rooms import Room, load_room, save_room

FORMAT = 1

Position = tuple[float, ...]

_QUOTED = re.compile(rb'"(?:\\.|[^"\\\n])*"')


@dataclass
class Plan:
    """What is to be measured, and with which node. None marks a question that is still open."""

    points: int | None = None
    seconds: int | None = None
    positions: list[Position] = field(default_factory=list)
    calibrate: bool | None = None
    calibrator_db: float = 94.0
    residual: bool | None = None
    thirds: bool | None = None
    described: bool = False
    node_id: str = ""
    full_scale_db: float | None = None  # the node's gain when the series began
    settings_before: dict[str, object] = field(default_factory=dict)  # to put back at the end


def plan_path(room_path: Path) -> Path:
    """Where an unfinished survey keeps its plan."""
    return room_path.with_name(f"{room_path.name}.unfinished")


class Survey:
    """A new survey, one that starts from a room file without points, or one that was interrupted."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".toml" or path.is_dir():
            raise InputError(f"{path} is not a name for a room file.", "Give one such as bedroom.toml.")
        self.path = path
        self.room = load_room(path) if path.exists() else Room(use="")
        self.is_resumed = path.exists() and plan_path(path).exists()
        self.plan = _load_plan(plan_path(path)) if self.is_resumed else Plan()
        if self.room.points and not self.is_resumed:
            raise InputError(
                f"{path} already has its points, and is left as it is.",
                "Give a new name for a new survey, or get this one's verdict with `sonometer evaluate`.",
            )
        self._written = path.read_bytes() if path.exists() else None
        self.copy: Path | None = None

    def save(self, room: Room | None = None) -> None:
        """Take a change to the room, and write both files once there is a use to write."""
        self.room = room or self.room
        if not self.room.use:
            return
        self._keep_hand_written()
        # The plan goes first: a room file with points and no plan counts as finished.
        document = {"format": FORMAT, **asdict(self.plan)}
        atomic.write_bytes(plan_path(self.path), json.dumps(document, indent=1).encode())
        save_room(self.room, self.path)
        self._written = self.path.read_bytes()

    def finish(self) -> None:
        """Leave the room file as an ordinary one."""
        plan_path(self.path).unlink(missing_ok=True)

    def _keep_hand_written(self) -> None:
        """Saving loses comments, and any edit made meanwhile, so such a file is copied first."""
        if not self.path.exists():
            return
        content = self.path.read_bytes()
        if content != self._written or b"#" in _QUOTED.sub(b"", content):
            names = (self.path.with_name(f"{self.path.name}.{number}.bak") for number in itertools.count(1))
            self.copy = next(name for name in names if not name.exists())
            shutil.copyfile(self.path, self.copy)


def _load_plan(path: Path) -> Plan:
    try:
        document = json.loads(read_text(path))
        if document.pop("format") != FORMAT:
            raise InputError(f"{path} was written by a newer sonometer.", "Upgrade sonometer.")
        plan = Plan(**{name: document[name] for name in asdict(Plan())})
        return _checked(plan)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is damaged, so the survey cannot go on.",
            "Delete it. `sonometer evaluate` still reads the points that the room file has.",
        ) from None


def _checked(plan: Plan) -> Plan:
    """A plan with its numbers made numbers again; TypeError or ValueError where they are not."""
    plan.points, plan.seconds = (
        None if count is None else int(count) for count in (plan.points, plan.seconds)
    )
    plan.positions = [tuple(map(float, position)) for position in plan.positions]
    plan.calibrator_db = float(plan.calibrator_db)
    plan.full_scale_db = None if plan.full_scale_db is None else float(plan.full_scale_db)
    plan.settings_before = dict(plan.settings_before)
    return plan
