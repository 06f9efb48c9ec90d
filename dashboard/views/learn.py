"""The Learn tab, and the lesson that stays in view while its scene is shown."""

from functools import partial

from ..state.lessons import LESSONS
from ..state.workspace import Workspace
from .parts import Fragment


class Learn:
    def __init__(self, workspace: Workspace) -> None:
        self.layout = Fragment(partial(_act, workspace))

    def draw(self) -> None:
        self.layout.fill("lessons", LESSONS)


def lesson_banner(workspace: Workspace) -> Fragment:
    banner = Fragment(partial(_act, workspace))

    def refresh(*_events: object) -> None:
        lesson = workspace.lesson
        lesson = lesson if lesson and lesson.tab == workspace.tab else None
        banner.fill("lesson", lesson, lesson and LESSONS.index(lesson))

    workspace.param.watch(refresh, ["lesson", "tab"])
    return banner


def _act(workspace: Workspace, action: str, *numbers: str) -> None:
    if action == "scene":
        lesson = LESSONS[int(numbers[0])]
        workspace.set_scene(lesson, lesson.scenes[int(numbers[1])])
    elif action == "sample":
        workspace.compare_sample()
    else:
        workspace.param.update(lesson=None, tab="Learn")
