"""The tasks, in the order in which the page offers them."""

from nasion.app.tasks import attention, board, emotion, imagery, keypad, search, speller

TASKS = {module.TASK.name: module.TASK for module in (speller, board, keypad, search, imagery, attention, emotion)}
