"""The Qt side of desktop Slicer, rebuilt on PySide6. MRML and its logics are slicer-core's own."""
