"""The state as the page gets it. static/types.js describes the same shapes."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from nasion import electrodes
from nasion.app.activity import Activity
from nasion.app.calibration import Setup, latest_calibration
from nasion.app.folder import Folder
from nasion.app.headset import Headset
from nasion.app.options import Option
from nasion.app.outputs import LSL, OSC, PRESS
from nasion.app.suitability import UNKNOWN
from nasion.app.task import Task
from nasion.errors import InputError

if TYPE_CHECKING:
    from nasion.app.session import Session

PHOTODIODE = Option(
    "photodiode",
    "Patch for a photodiode",
    "no",
    {"no": "Off", "yes": "On"},
    "The lower left corner lights up with each marker, to measure the screen's delay.",
)
APP_OPTIONS = (OSC, LSL, PRESS, PHOTODIODE)


def state_view(session: "Session") -> dict[str, Any]:
    headset, outcome = session.headset, session.outcome
    connection = session.folder.remembered("connection")
    return {
        "folder": str(session.folder.path),
        "headset": headset and {"name": headset.name, "simulated": headset.person is not None},
        "streams": session.streams,
        "boards": session.boards,
        "unavailable": session.unavailable,
        "lastConnection": connection if isinstance(connection, dict) else {},
        "connecting": session.connecting,
        "problem": session.problem,
        "warned": session.warned,
        "options": [_option_view(option, session.folder) for option in APP_OPTIONS],
        "receivers": session.receivers_address,
        "activity": session.activity and _activity_view(session.activity),
        "outcome": outcome and {"task": outcome[0], **asdict(outcome[1])},
        "text": session.folder.text,
    }


def task_view(task: Task, folder: Folder, headset: Headset | None) -> dict[str, Any]:
    placed = headset and any(map(electrodes.is_electrode, headset.channels))
    try:
        files = task.describe_files(folder)
        offered = actions(task, folder, headset) if headset else {}
        status = _status(task, folder, headset) if headset else ""
    except InputError as error:
        files, offered, status = "", {}, str(error)
    return {
        "name": task.name,
        "title": task.title,
        "summary": task.summary,
        "instructions": task.instructions,
        "simulated": task.simulated,
        "flashes": task.flashes,
        "options": [_option_view(option, folder) for option in task.options],
        "suits": (task.suits(headset.channels) if headset and placed else UNKNOWN)._asdict(),
        "actions": [{"stage": stage, "label": label} for stage, label in offered.items()],
        "status": status,
        "files": files,
    }


def setup_of(task: Task, folder: Folder, headset: Headset) -> Setup:
    return Setup(variant=task.variant(folder), channels=headset.channels, simulated=headset.person is not None)


def actions(task: Task, folder: Folder, headset: Headset) -> dict[str, str]:
    """What may be started, by stage, the recommended one first. A decoder is only used once it has passed a test."""
    calibration = latest_calibration(folder.path, task.name, setup_of(task, folder, headset))
    if calibration and calibration.is_trusted(headset.name):
        return {"use": task.use_label, "check": "Check it", "calibrate": "Calibrate again"}
    checkable = calibration and calibration.may_be_checked
    offered = {"check": "Check it", "calibrate": "Calibrate again"} if checkable else {"calibrate": "Calibrate"}
    if not task.works_uncalibrated:
        return offered
    untrained = {"use": "Start without calibration"}
    return offered | untrained if checkable else untrained | offered


def _status(task: Task, folder: Folder, headset: Headset) -> str:
    calibration = latest_calibration(folder.path, task.name, setup_of(task, folder, headset))
    if calibration and calibration.is_trusted(headset.name):
        return f"It is calibrated for you. {calibration.facts.expect}"
    if calibration and calibration.may_be_checked:
        return "Your earlier calibration is here. A short check tells whether it still fits."
    if calibration:
        return "Your earlier calibration does not fit any more. Make a new one."
    if task.works_uncalibrated:
        return "You can start at once. A calibration makes it faster and surer."
    return "First it must learn how your brain responds. That is called calibrating."


def _option_view(option: Option, folder: Folder) -> dict[str, Any]:
    shown = {"name": option.name, "label": option.label, "hint": option.hint, "multiline": option.multiline}
    return shown | {"choices": list(option.choices.items()), "value": folder.get(option)}


def _activity_view(activity: Activity) -> dict[str, Any]:
    waiting = bool(activity.fault and not activity.paused)
    return {
        "task": activity.task,
        "stage": activity.stage,
        "paused": f"{activity.fault} It goes on by itself once the signal is back." if waiting else activity.paused,
        "waiting": waiting,
        "warning": activity.warning,
        "scene": activity.scene,
    }
