"""A real MRML scene. slicer-core is imported on demand, so the core's tests run without it."""

import types

import pytest


@pytest.fixture(scope="session")
def host(tmp_path_factory):
    """The scene's application logic and module logics, under the names that Slicer gives them."""
    import slicer

    host = types.SimpleNamespace(
        scene=slicer.vtkMRMLScene(),
        applicationLogic=slicer.vtkSlicerApplicationLogic(),
        logics={
            "Colors": slicer.vtkSlicerColorLogic(),
            "Volumes": slicer.vtkSlicerVolumesLogic(),
            "Segmentations": slicer.vtkSlicerSegmentationsModuleLogic(),
        },
    )
    slicer.mrmlScene = host.scene
    host.applicationLogic.SetMRMLScene(host.scene)
    if not hasattr(slicer, "modules"):
        slicer.modules = types.SimpleNamespace()
    for name, logic in host.logics.items():
        logic.SetMRMLApplicationLogic(host.applicationLogic)
        logic.SetMRMLScene(host.scene)
        host.applicationLogic.SetModuleLogic(name, logic)
        setattr(slicer.modules, name.lower(), types.SimpleNamespace(logic=lambda it=logic: it))
    slicer.vtkMRMLSubjectHierarchyNode.ResolveSubjectHierarchy(host.scene)

    # Reading a scene bundle unpacks it into the cache.
    cache, transfers = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
    cache.SetRemoteCacheDirectory(str(tmp_path_factory.mktemp("cache")))
    transfers.SetCacheManager(cache)
    host.scene.SetCacheManager(cache)
    host.scene.SetDataIOManager(transfers)
    return host


@pytest.fixture
def scene(host):
    """`slicer.mrmlScene`, which is closed after each test."""
    yield host.scene
    for editor in list(host.scene.GetNodesByClass("vtkMRMLSegmentEditorNode")):
        host.scene.RemoveNode(editor)  # A singleton would outlive the closing.
    host.scene.Clear(0)
