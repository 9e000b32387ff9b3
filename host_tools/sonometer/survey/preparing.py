"""Getting a node ready for a survey, and leaving it as it was found."""

from dataclasses import replace
from datetime import UTC, datetime

from sonometer.device.chips import chip_of
from sonometer.device.configuration import check_settings
from sonometer.device.link import NodeLink
from sonometer.errors import DeviceError, InputError
from sonometer.survey.dialogue import Dialogue
from sonometer.survey.state import Survey

_CLOCK_TOLERANCE_S = 60


def check_node(survey: Survey, link: NodeLink) -> None:
    """Refuse a node that cannot begin this series, or go on with it."""
    plan, status = survey.plan, link.status()
    if status.microphone_dead:
        raise DeviceError("The node's microphone gives no signal.", "Run `sonometer doctor` to find out why.")
    if plan.thirds:
        check_settings({"bands": "third"}, chip_of(status.machine))
    if plan.node_id and plan.node_id != status.node_id:
        raise InputError(
            f"This survey was begun with node {plan.node_id}, and {status.node_id} is connected.",
            "Connect that node, or give a new name for a new survey.",
        )
    if plan.full_scale_db is None or plan.full_scale_db == status.full_scale_db:
        return
    if not survey.room.points:
        plan.full_scale_db = None  # nothing rests on the old gain yet, so the series begins anew
    elif plan.calibrate and survey.room.calibration.after_db is None:
        raise InputError(
            "The node was adjusted after this series began, so a check could no longer vouch for its points.",
            "Give a new name for a new survey, or --no-calibrator to finish this one unchecked.",
        )


def prepare_node(survey: Survey, link: NodeLink, dialogue: Dialogue) -> None:
    """Set the clock, and have the node log all that the detailed method and the test for tones need."""
    plan = survey.plan
    link.cancel_point()  # one may be left from a survey that was killed
    status = link.status()
    plan.node_id = status.node_id
    if not survey.room.points:
        _look_after_clock(link, dialogue)
    if plan.thirds is None:
        chip = chip_of(status.machine)
        plan.thirds = chip is None or chip.has_thirds

    settings = link.settings()
    levels = settings["levels"] + ["LASmax"] * ("LASmax" not in settings["levels"])
    wanted = {"bands": "third" if plan.thirds else "octave", "log_bands": True, "levels": levels}
    changes = {key: value for key, value in wanted.items() if settings[key] != value}
    plan.settings_before = {key: settings[key] for key in changes} | plan.settings_before
    # The report then gives the same times of day on a computer in another zone.
    offset = datetime.now().astimezone().isoformat()[-6:]
    survey.save(replace(survey.room, timezone=survey.room.timezone or offset))
    if changes:
        dialogue.say(f"The node logs {wanted['bands']}s and LASmax until the survey is finished.")
        link.configure(changes)


def restore_node(survey: Survey, link: NodeLink) -> None:
    """Put back the settings that the survey changed."""
    if survey.plan.settings_before:
        link.configure(survey.plan.settings_before)
        survey.plan.settings_before = {}
        survey.save()


def _look_after_clock(link: NodeLink, dialogue: Dialogue) -> None:
    """The clock is never set back: older records would then share their times with the points."""
    node_time = link.time()
    ahead_s = 0 if node_time is None else (node_time - datetime.now(UTC)).total_seconds()
    if node_time is None or ahead_s < -_CLOCK_TOLERANCE_S:
        link.set_clock()
    elif ahead_s > _CLOCK_TOLERANCE_S:
        dialogue.warn(f"The node's clock is {ahead_s / 60:.0f} min ahead, and so will the report's times be.")
