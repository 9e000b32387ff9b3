"""A virtual node, and the handles by which a test or a demonstration acts on it."""

import contextlib
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from sonometer.device import profiles
from sonometer.device.chips import CHIPS
from sonometer.virtual import faults as known_faults
from sonometer.virtual import sounds
from sonometer.virtual.blocked_port import BlockedPort
from sonometer.virtual.cable import Cable
from sonometer.virtual.chip.clock import EPOCH_S
from sonometer.virtual.chip.uart import CTRL_C
from sonometer.virtual.microphone import VirtualMicrophone
from sonometer.virtual.pace import Pace, Speed
from sonometer.virtual.process import Runtime, best_runtime
from sonometer.virtual.storage import Storage
from sonometer.virtual.world import Build, World

DEFAULT_BOARD = "esp32-devkitc"
DEFAULT_MICROPHONE = "ics-43434"
DEFAULT_LEVEL_DB = 45.0

_INTERRUPT_AGAIN_S = 0.5
_PROGRESS_US = 10_000_000


class VirtualNode:
    """A board with a microphone, powered while the `with` block lasts. Host commands reach it at `url`.

    `settings` go on top of those that `deploy` would write. They and `blank` count only for a new flash; a
    `state` folder keeps an old one. `ticks_ms` is where the tick counters start, to bring their wrap near.
    `version` makes MicroPython claim to be another one. See docs/virtual-node.md for the rest.
    """

    def __init__(
        self,
        sound: sounds.Sound | None = None,
        *,
        board: str = DEFAULT_BOARD,
        microphone: str = DEFAULT_MICROPHONE,
        settings: Mapping[str, object] | None = None,
        speed: Speed = 1.0,
        self_noise: bool = True,
        sensitivity_error_db: float = 0.0,
        faults: Iterable[str] = (),
        clock: datetime | Literal["now"] | None = "now",
        blank: bool = False,
        state: Path | None = None,
        flash_bytes: int = 2 << 20,
        node_id: str = "a0b1c2d3e4f5",
        usb: bool = False,
        reboot_on_open: bool = False,
        ticks_ms: int = 0,
        heap_bytes: int | None = None,
        version: tuple[int, int, int] | None = None,
        seed: int = 0,
        runtime: Runtime | None = None,
    ) -> None:
        self.runtime = runtime or best_runtime()
        the_board, the_microphone = profiles.board(board), profiles.microphone(microphone)
        chip = CHIPS[the_board.chip]
        self._faults = known_faults.checked(faults)
        self._microphone = VirtualMicrophone(
            the_microphone,
            the_board,
            sounds.pink_noise(DEFAULT_LEVEL_DB, seed=seed) if sound is None else sound,
            self_noise=self_noise,
            error_db=sensitivity_error_db,
            seed=seed,
        )
        self._settings = (
            None if blank else {**profiles.settings_for(the_board, the_microphone), **(settings or {})}
        )
        self._clock = None if blank or "unset-clock" in self._faults else clock
        hardware = {
            "machine": f"Virtual {the_board.title} with {chip.name.upper()}",
            "most_mhz": chip.most_mhz,
            "pins": sorted(chip.pins),
            "flash_bytes": flash_bytes,
            "node_id": bytes.fromhex(node_id).hex(),
            "usb": usb,
            "version": version,
            "seed": seed,
        }
        self._build = Build(self.runtime, heap_bytes, ticks_ms, reboot_on_open, hardware)
        self._speed, self._seed, self._state, self._flash_bytes = speed, seed, state, flash_bytes
        self._blocked_port: BlockedPort | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            storage = Storage(self._state, self.runtime, self._flash_bytes, self._settings)
            stack.callback(storage.close)
            self.has_new_flash = storage.is_new
            self._build.hardware.update(flash=str(storage.flash), first_files=str(storage.first_files))
            self.cable = Cable(self._seed)
            stack.callback(self.cable.close)
            self._world = World(self._build, self._microphone, self.cable, Pace(self._speed), frozenset())
            stack.callback(self._world.stop)
            stack.callback(self.mend)
            self._set_faults(self._faults)
            clock = datetime.now(UTC) if self._clock == "now" else self._clock
            self._world.start(round((clock.timestamp() - EPOCH_S) * 1e6) if clock else 0)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    @property
    def url(self) -> str:
        """What to give as a command's `--port`."""
        return self._blocked_port.path if self._blocked_port else self.cable.url

    @property
    def elapsed_s(self) -> float:
        """Simulated time since the first power-on."""
        return self._world.now_us / 1e6

    @property
    def erases(self) -> int:
        """The flash blocks erased so far."""
        return self._world.erases

    @property
    def boots(self) -> int:
        """How often the chip has started, soft resets included."""
        return self._world.boots

    @property
    def speed(self) -> Speed:
        """A multiple of real time; "max"; or "host", which runs ahead as fast as a host keeps asking."""
        return self._world.pace.speed

    @speed.setter
    def speed(self, speed: Speed) -> None:
        self._world.pace.set_speed(speed, self._world.now_us)
        self.cable.wake()

    def advance(self, duration_s: float, progress: Callable[[float], None] | None = None) -> None:
        """Let that much time pass at full speed, and wait for it. `progress` is told the seconds done."""
        world = self._world
        now_us, duration_us = world.now_us, round(duration_s * 1e6)
        world.pace.skip(now_us, duration_us)
        self.cable.wake()
        while world.now_us < now_us + duration_us:
            world.wait_for_time(min(now_us + duration_us, world.now_us + _PROGRESS_US))
            if progress:
                progress((world.now_us - now_us) / 1e6)

    def wait(self) -> None:
        """Block for as long as the node runs, and raise whatever stops it."""
        self._world.wait_until(lambda: False)

    def play(self, sound: sounds.Sound) -> None:
        """Change the sound at the microphone, within 50 ms of simulated time."""
        self._microphone.play(sound)

    def inject(self, fault: str) -> None:
        """Add one of `faults.FAULTS`. A fault of the port changes `url`."""
        self._set_faults(self._world.faults | known_faults.checked([fault]))
        if fault == "unset-clock":
            self.cut_power()

    def mend(self) -> None:
        """Take every fault away. An unset clock stays so until a host sets it."""
        self._set_faults(frozenset())

    def cut_power(self, after_operations: int = 0) -> None:
        """Cut the power for a moment: now, or in the middle of that flash write or erase from now."""
        boots = self.boots
        self._world.order("cut_after", after_operations)
        if not after_operations:
            self._world.wait_until(lambda: self.boots > boots)

    def hang(self) -> None:
        """Make the next I2S read block for ever, which only the watchdog ends."""
        self._world.order("hang")

    def interrupt(self, patience_s: float = 40) -> bool:
        """Press Ctrl-C until the firmware has left the REPL to the host. False if it never did."""
        for _ in range(round(patience_s / _INTERRUPT_AGAIN_S)):
            if self._world.at_repl:
                break
            self._world.order("type", CTRL_C)
            self.advance(_INTERRUPT_AGAIN_S)
        return self._world.at_repl

    def _set_faults(self, faults: frozenset[str]) -> None:
        if self._blocked_port:
            self._blocked_port.close()
            self._blocked_port = None
        if faults & known_faults.PORT_FAULTS:
            self._blocked_port = BlockedPort(forbidden="forbidden-port" in faults)
        self._world.faults = faults
