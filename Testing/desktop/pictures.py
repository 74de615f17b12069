"""Redraws the pictures in docs/images from the demo CT. It needs a display for OpenGL:

xvfb-run -a python -m pytest Testing/desktop/pictures.py
"""

import numpy as np
import slicer
import vtk
from PIL import Image
from vtk.util import numpy_support

from Testing.desktop.standin.application import MODULE_FOLDER
from Testing.desktop.user import ModuleUser, addDemoScan, lungDab

IMAGES = MODULE_FOLDER.parent / "docs" / "images"
SIDE = 360


def test_draw(application, host):
    volume = addDemoScan()
    volume.GetDisplayNode().SetAutoWindowLevel(False)
    volume.GetDisplayNode().SetWindowLevel(1500, -400)
    user = ModuleUser(application, volume)
    user.paint(lungDab())
    user.click("applyButton")
    user.window.resize(400, 640)
    user.wait()
    assert user.window.grab().save(str(IMAGES / "panel.png"))

    segments = user.segmentation.GetSegmentation()
    segments.GetNthSegment(0).SetColor(0.2, 1.0, 0.3)
    segments.GetNthSegment(1).SetColor(1.0, 0.6, 0.15)
    user.segmentation.GetDisplayNode().SetSegmentOpacity2DFill(segments.GetNthSegmentID(1), 0.5)
    seed = user.segmentation.GetSegmentCenterRAS(segments.GetNthSegmentID(0))
    user.segmentation.CreateClosedSurfaceRepresentation()
    views = [sliceView(host, volume, plane, seed) for plane in ("Axial", "Coronal", "Sagittal")]
    Image.fromarray(np.hstack([*views, threeDView(host)])).save(IMAGES / "result.png")


def sliceView(host, volume, plane, point):
    logic = slicer.vtkMRMLSliceLogic()
    logic.SetMRMLApplicationLogic(host.applicationLogic)
    logic.SetMRMLScene(host.scene)
    node = logic.AddSliceNode(plane)
    node.SetOrientation(plane)
    logic.ResizeSliceNode(SIDE, SIDE)
    logic.GetSliceCompositeNode().SetBackgroundVolumeID(volume.GetID())
    logic.FitSliceToAll()
    node.SetFieldOfView(340, 340, node.GetFieldOfView()[2])
    node.JumpSliceByOffsetting(*point)
    mapper, actor, renderer = vtk.vtkImageMapper(), vtk.vtkActor2D(), vtk.vtkRenderer()
    mapper.SetColorWindow(255)
    mapper.SetColorLevel(127.5)
    mapper.SetInputConnection(logic.GetImageDataConnection())
    actor.SetMapper(mapper)
    renderer.AddViewProp(actor)
    return render(host, renderer, node, slicer.vtkMRMLSliceViewDisplayableManagerFactory, "2D")


def threeDView(host):
    renderer, node = vtk.vtkRenderer(), host.scene.AddNewNodeByClass("vtkMRMLViewNode")
    renderer.GetActiveCamera().SetPosition(0.7, 1, 0.2)
    renderer.GetActiveCamera().SetViewUp(0, 0, 1)
    return render(host, renderer, node, slicer.vtkMRMLThreeDViewDisplayableManagerFactory, "3D")


def render(host, renderer, viewNode, factoryClass, kind):
    """The view's pixels, with segments drawn by Slicer's own displayable manager."""
    window, interactor = vtk.vtkRenderWindow(), vtk.vtkRenderWindowInteractor()
    window.SetOffScreenRendering(True)
    window.SetMultiSamples(0)
    window.SetSize(SIDE, SIDE)
    window.AddRenderer(renderer)
    interactor.SetRenderWindow(window)
    factory, manager = factoryClass.GetInstance(), f"vtkMRMLSegmentationsDisplayableManager{kind}"
    factory.SetMRMLApplicationLogic(host.applicationLogic)
    if not factory.IsDisplayableManagerRegistered(manager):
        factory.RegisterDisplayableManager(manager)
    group = factory.InstantiateDisplayableManagers(renderer)
    group.SetMRMLDisplayableNode(viewNode)
    renderer.ResetCameraScreenSpace()
    window.Render()
    grab = vtk.vtkWindowToImageFilter()
    grab.SetInput(window)
    grab.ReadFrontBufferOff()
    grab.Update()
    group.SetMRMLDisplayableNode(None)
    pixels = numpy_support.vtk_to_numpy(grab.GetOutput().GetPointData().GetScalars())
    return pixels.reshape(SIDE, SIDE, 3)[::-1]
