"""The actions of the lessons' buttons."""

from dataclasses import replace

from lspca.traces import Display

from ...state.choices import Choices, Settings, Viewpoint
from ...state.group_recipe import simulated
from ...state.lessons import Lesson, Scene
from ...state.origins import SAMPLES
from ...state.workspace import Workspace


def set_scene(workspace: Workspace, lesson: Lesson, scene: Scene) -> None:
    """Show a lesson's scene, and reset the view."""
    now, workspace.error = workspace.choices, None
    if scene.example:
        main, view = Settings(scene.recipe), Viewpoint(display=Display(start=scene.start))
        workspace.start(
            Choices(main, view, other=now.other, group=now.group, lesson=lesson, tab=lesson.tab)
        )
    else:  # Undo restores the user's own group
        group = Settings(simulated(**scene.simulation), before=now.group)
        workspace.start(replace(now, group=group, lesson=lesson, tab=lesson.tab, topic=0))


def compare_sample(workspace: Workspace) -> None:
    """Set PhysioNet's eyes-open recording against the eyes-closed one."""
    workspace.choose("main", SAMPLES[0])
    workspace.choose("other", SAMPLES[1])
    workspace.update(tab="Compare")
