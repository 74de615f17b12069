"""Slicer's own displayable managers take up the preview. Nothing is rendered, so no display."""

import pytest
import slicer
import vtk

from Testing.desktop.user import dab
from Testing.scenes import CENTRE


@pytest.fixture(params=["2D", "3D"])
def renderer(request, application, host, scene):
    if request.param == "2D":
        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        view = scene.AddNewNodeByClass("vtkMRMLSliceNode")
        view.JumpSliceByCentering(*CENTRE[::-1])
    else:
        factory = slicer.vtkMRMLThreeDViewDisplayableManagerFactory.GetInstance()
        view = scene.AddNewNodeByClass("vtkMRMLViewNode")
    renderer, window = vtk.vtkRenderer(), vtk.vtkGenericOpenGLRenderWindow()
    interactor = vtk.vtkGenericRenderWindowInteractor()
    window.AddRenderer(renderer)
    interactor.SetRenderWindow(window)
    name = f"vtkMRMLSegmentationsDisplayableManager{request.param}"
    factory.SetMRMLApplicationLogic(host.applicationLogic)
    if not factory.IsDisplayableManagerRegistered(name):
        factory.RegisterDisplayableManager(name)
    group = factory.InstantiateDisplayableManagers(renderer)
    group.SetMRMLDisplayableNode(view)
    yield renderer
    group.SetMRMLDisplayableNode(None)


def visibleProps(renderer):
    return sum(prop.GetVisibility() for prop in renderer.GetViewProps())


def test_a_view_shows_one_preview_through_its_updates_and_none_after_cancel(renderer, moduleUser):
    user, before = moduleUser, visibleProps(renderer)
    user.click("preview3DBox")
    user.click("previewButton")
    user.wait()
    during = visibleProps(renderer)
    assert during > before
    user.paint(dab((15, 19, 27), 2))
    user.wait()
    assert visibleProps(renderer) == during
    user.click("cancelButton")
    assert visibleProps(renderer) == before
