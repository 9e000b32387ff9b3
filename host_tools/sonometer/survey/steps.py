"""The measuring part of a survey, in the order of the standard."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import RenderableType
from rich.text import Text

from sonometer.device import calibration
from sonometer.device.link import NodeLink
from sonometer.device.pull import pull
from sonometer.device.replies import Point as Listened
from sonometer.device.replies import Second
from sonometer.errors import DeviceError
from sonometer.report import formats
from sonometer.rooms.room import FieldCalibration, Point, Residual
from sonometer.survey import listening, preparing, questions
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.state import Position, Survey
from sonometer_core import procedure

_ATTEMPTS = 3  # at one point, where nobody can be asked


@dataclass
class Guide:
    """Takes the steps that a survey still lacks. Each is saved as soon as it is done."""

    survey: Survey
    link: NodeLink
    dialogue: Dialogue
    archive: Path
    wait_s: int

    def run(self) -> None:
        """The adjustment, the points, the residual sound and the check."""
        preparing.prepare_node(self.survey, self.link, self.dialogue)
        self._adjust()
        self._measure_points()
        self._measure_residual()
        self._check()
        questions.ask_afterwards(self.survey, self.dialogue)
        preparing.restore_node(self.survey, self.link)

    def _adjust(self) -> None:
        survey, plan = self.survey, self.survey.plan
        if survey.room.points or plan.full_scale_db is not None:
            return
        before_db = None
        if plan.calibrate:
            self.dialogue.heading("Adjustment before the series")
            if result := self._use_calibrator(calibration.adjust):
                before_db = result.reference_db
                self.dialogue.say(
                    f"The node read {result.reading_db:.1f} dB, and now reads {before_db:.1f} dB."
                )
        plan.calibrate = before_db is not None
        plan.full_scale_db = self.link.status().full_scale_db
        if before_db is None:
            self.dialogue.warn(
                "Without a calibrator the node's level is not checked, and the report says so."
            )
        elif not self._take_calibrator_off():
            raise DeviceError("The calibrator is still sounding.", "Take it off once the node is adjusted.")
        survey.save(replace(survey.room, calibration=FieldCalibration(before_db=before_db)))

    def _check(self) -> None:
        survey, before_db = self.survey, self.survey.room.calibration.before_db
        if not survey.plan.calibrate or before_db is None or survey.room.calibration.after_db is not None:
            return
        self.dialogue.heading("Check after the series")
        result = self._use_calibrator(calibration.check)
        if result is None:
            survey.plan.calibrate = False
            survey.save()
            return
        after_db = round(before_db + result.error_db, 2)
        survey.save(
            replace(survey.room, calibration=FieldCalibration(before_db=before_db, after_db=after_db))
        )
        drift_db = formats.level(procedure.drift_db(before_db, after_db), "en", signed=True)
        drift = f"The node reads {formats.level(after_db, 'en')} dB: a drift of {drift_db} dB"
        if procedure.drift_is_allowed(before_db, after_db):
            self.dialogue.say(f"{drift}, so the series stands.")
        else:
            self.dialogue.warn(f"{drift}. Past {procedure.MAX_DRIFT_DB} dB the standard discards the series.")
        self._take_calibrator_off()
        self._pull()

    def _use_calibrator(self, use: Callable[..., calibration.Result]) -> calibration.Result | None:
        """None if the person gives up."""
        level_db = self.survey.plan.calibrator_db
        while True:
            self.dialogue.ready(f"Fit the calibrator and switch it on at {level_db:g} dB")
            self.dialogue.sound_is_next("calibrator")
            try:
                with self.dialogue.live() as show:
                    return use(self.link, level_db, on_second=_shown(show, "Waiting for a steady tone"))
            except calibration.CalibrationRefused as refusal:
                if not self.dialogue.prompts:
                    raise
                self.dialogue.warn(f"{refusal.cause} {refusal.remedy}")
                if not self.dialogue.confirm("Try again?", True):
                    return None

    def _take_calibrator_off(self) -> bool:
        """Until it is off, the node keeps its tone out of the log. False if it stays on."""
        self.dialogue.say("Take the calibrator off.")
        self.dialogue.sound_is_next("room")
        with self.dialogue.live() as show:
            on_second = _shown(show, "Waiting for the tone to stop")
            level_db = self.survey.plan.calibrator_db
            return calibration.wait_for_removal(self.link, level_db, on_second=on_second)

    def _measure_points(self) -> None:
        survey, count = self.survey, self.survey.plan.points or 0
        for index in range(len(survey.room.points), count):
            self.dialogue.heading(f"Point {index + 1} of {count}")
            if index == 0 and not survey.plan.positions:
                self.dialogue.say(
                    f"Keep {procedure.MIN_CLEARANCE_M:g} m from walls, ceiling, floor, furniture and "
                    f"openings, and {procedure.MIN_SPACING_M:g} m between points. Vary the height."
                )
            position, description = questions.ask_position(survey, self.dialogue, index)
            point = self._measure(_free_name("p", survey.room.points), position, description)
            survey.save(replace(survey.room, points=(*survey.room.points, point)))

    def _measure_residual(self) -> None:
        """At the same places as the points, so that the two differ only by the source."""
        survey, plan = self.survey, self.survey.plan
        if plan.residual is None:
            question = "Measure the residual sound too, with the source off?"
            plan.residual = self.dialogue.confirm(question, False)
            survey.save()
        residual = survey.room.residual or Residual()
        pending = survey.room.points[len(residual.points) :] if plan.residual else ()
        if pending:
            self.dialogue.heading("Residual sound")
            self.dialogue.ready("Switch the source off")
        for place in pending:
            self.dialogue.heading(f"Residual sound at {place.name}")
            point = self._measure(_free_name("r", residual.points), place.position, place.description)
            residual = replace(residual, points=(*residual.points, point))
            survey.save(replace(survey.room, residual=residual))
        if pending:
            self.dialogue.say("The source may be switched on again.")

    def _measure(self, name: str, position: Position, description: str) -> Point:
        where = f"at {questions.spelt(position)} m" if position else "in its place"
        attempts = 0
        while True:
            self.dialogue.ready(f"Put the microphone {where}")
            self.dialogue.sound_is_next(name)
            listening.count_down(self.link, self.dialogue, self.wait_s)
            heard = listening.listen(self.link, self.dialogue, self.survey.plan.seconds or 0)
            attempts += 1
            if self._is_kept(name, heard, attempts) and heard.start and heard.end:
                start, end = heard.start.astimezone(), heard.end.astimezone()
                return Point(
                    name=name,
                    description=description,
                    position=position,
                    file=(self._pull(),),
                    start=start,
                    end=end,
                )

    def _is_kept(self, name: str, heard: Listened, attempts: int) -> bool:
        if fault := listening.fault_of(heard):
            self.dialogue.warn(fault)
            if not self.dialogue.confirm("Measure it again?", attempts < _ATTEMPTS):
                raise DeviceError(f"{name} could not be measured. {fault}", "Run `sonometer doctor`.")
            return False
        self.dialogue.say(f"LAeq,{heard.seconds}s,{name} = {heard.level_db:.1f} dB")
        return not self.dialogue.confirm("Repeat it, as after a door or a voice?", False)

    def _pull(self) -> Path:
        """Bring the node's log into the archive, and give the node's folder there."""
        with self.dialogue.live() as show:
            pulled = pull(
                self.link, self.archive, lambda done, total: show(Text(f"Pulling {done / max(total, 1):.0%}"))
            )
        self.dialogue.say(f"Pulled {pulled.new_records:,} records into {self.archive}.", "dim")
        return pulled.folder.resolve()


def _shown(show: Callable[[RenderableType], None], label: str) -> Callable[[Second], None]:
    return lambda second: show(listening.level_line(label, second))


def _free_name(prefix: str, points: tuple[Point, ...]) -> str:
    """The first name not yet in use: the person may have deleted a point before resuming."""
    taken = {point.name.lower() for point in points}
    return next(name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)
