"""The records that the lessons' buttons set."""

from dataclasses import replace

from ...state.choices import Choices, Settings
from ...state.group_recipe import simulated
from ...state.lessons import Lesson, Scene
from ...state.origins import SAMPLES
from ...state.workspace import Workspace


def set_scene(workspace: Workspace, lesson: Lesson, scene: Scene) -> None:
    """Show what a lesson talks about, with nothing left of the view before it."""
    now, workspace.trouble = workspace.choices, None
    if scene.example:
        main = Settings(scene.recipe)
        workspace.start(
            Choices(main, other=now.other, group=now.group, lesson=lesson, tab=lesson.tab)
        )
    else:  # the user's own group is one Undo away
        group = Settings(simulated(**scene.simulation), before=now.group)
        workspace.start(replace(now, group=group, lesson=lesson, tab=lesson.tab, topic=0))


def compare_sample(workspace: Workspace) -> None:
    """Set PhysioNet's eyes-open recording against the eyes-closed one."""
    workspace.choose("main", SAMPLES[0])
    workspace.choose("other", SAMPLES[1])
    workspace.show(tab="Compare")
