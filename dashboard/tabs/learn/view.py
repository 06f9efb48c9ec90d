"""The Learn tab, and the lesson that stays in view while its scene is shown."""

from functools import partial

from ...parts.layout import Fragment
from ...state.lessons import LESSONS
from ...state.workspace import Workspace
from .state import compare_sample, set_scene


class Learn:
    def __init__(self, workspace: Workspace) -> None:
        self.layout = Fragment(partial(_act, workspace)).fill("lessons", LESSONS)

    def draw(self) -> None:
        pass


class LessonBanner:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.layout = workspace, Fragment(partial(_act, workspace))

    def draw(self) -> None:
        lesson, tab = self._workspace.choices.lesson, self._workspace.choices.tab
        lesson = lesson if lesson and lesson.tab == tab else None
        self.layout.fill("lesson", lesson, lesson and LESSONS.index(lesson))


def _act(workspace: Workspace, action: str, *numbers: str) -> None:
    if action == "scene":
        lesson = LESSONS[int(numbers[0])]
        set_scene(workspace, lesson, lesson.scenes[int(numbers[1])])
    elif action == "sample":
        compare_sample(workspace)
    else:
        workspace.update(lesson=None, tab="Learn")
