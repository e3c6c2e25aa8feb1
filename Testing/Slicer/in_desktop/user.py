"""A user's hands and eyes: events go to Slicer's widgets, as those of the mouse and keys do."""

import time
from contextlib import contextmanager

import ctk
import numpy as np
import qt
import slicer
import vtk

# What Slicer logs of its own as it loads a series with missing slices, or a DICOM SEG.
_SLICERS_OWN = (
    "Non uniform sampling",
    "Irregular volume geometry",
    "Images are not equally spaced",
    "Cannot handle non-linear transforms",
    "Geometric issues were found",
    "updateAllSegmentsFromMRML",
)
_ADDED = "entryAdded(ctkErrorLogLevel::LogLevel)"


def wait(seconds=0.3):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        slicer.app.processEvents()
        time.sleep(0.005)


def finish(runner):
    """Wait for a run. Returns the longest stall of the window, in seconds of its own work."""
    longest = 0.0
    while True:
        start = time.thread_time()
        slicer.app.processEvents()
        longest = max(longest, time.thread_time() - start)
        if not runner.job:
            wait(0.1)
            if not runner.job:
                return longest
        time.sleep(0.005)


def open_panel(name):
    slicer.util.selectModule(name)
    wait()
    return slicer.util.getModuleWidget(name)


def drag(widget, start, end, steps=6):
    """With the left button, between pixels from the widget's top left."""
    left, none = qt.Qt.LeftButton, qt.Qt.NoButton
    moves = np.linspace(start, end, steps + 1)[1:] if tuple(start) != tuple(end) else []
    for kind, place, button, held in (
        (qt.QEvent.MouseMove, start, none, none),
        (qt.QEvent.MouseButtonPress, start, left, left),
        *((qt.QEvent.MouseMove, each, none, left) for each in moves),
        (qt.QEvent.MouseButtonRelease, end, left, none),
    ):
        point = qt.QPointF(*map(float, place))
        qt.QApplication.sendEvent(
            widget, qt.QMouseEvent(kind, point, button, held, qt.Qt.NoModifier)
        )
        slicer.app.processEvents()


def press(button):
    assert button.visible, f"{button.text} is hidden"
    assert button.enabled, f"{button.text} is off: {button.toolTip}"
    middle = button.width // 2, button.height // 2
    drag(button, middle, middle)


def type_key(key):
    window = slicer.util.mainWindow()
    qt.QApplication.setActiveWindow(window)
    for kind in (qt.QEvent.KeyPress, qt.QEvent.KeyRelease):
        qt.QApplication.sendEvent(window, qt.QKeyEvent(kind, key, qt.Qt.NoModifier))
    wait()


def click_in_slice(point):
    """Scroll the red view to a RAS point, and click on it."""
    view = slicer.app.layoutManager().sliceWidget("Red").sliceView()
    view.mrmlSliceNode().JumpSliceByCentering(*map(float, point))
    wait()
    canvas = view.VTKWidget()
    middle = canvas.width / 2, canvas.height / 2
    drag(canvas, middle, middle)
    wait(0.6)  # Or the next would make a double click.


def drag_in_3d(point, pixels=0):
    """Press on a RAS point in the 3D view, and let go this many pixels to the right."""
    view = slicer.app.layoutManager().threeDWidget(0).threeDView()
    view.forceRender()
    place, canvas = vtk.vtkCoordinate(), view.VTKWidget()
    place.SetValue(*point)
    x, y = place.GetComputedDoubleDisplayValue(
        view.renderWindow().GetRenderers().GetFirstRenderer()
    )
    scale = canvas.width / view.renderWindow().GetSize()[0]
    start = x * scale, canvas.height - y * scale
    drag(canvas, start, (start[0] + pixels, start[1]))
    wait(0.6)


def camera_position():
    return np.array(slicer.util.getNodesByClass("vtkMRMLCameraNode")[0].GetPosition())


def is_in_sight(widget):
    return widget.visible and not widget.visibleRegion().isEmpty()


def place_in_window(widget):
    corner = widget.mapTo(slicer.util.mainWindow(), qt.QPoint(0, 0))
    return corner.x(), corner.y()


@contextmanager
def logging_no_error():
    """Fail on a traceback, and on an error or a warning of VTK or Qt."""
    log, texts = slicer.app.errorLogModel(), []

    def added(level):
        if level >= ctk.ctkErrorLogLevel.Warning:
            texts.append(log.logEntryDescription(log.logEntryCount() - 1))

    assert log.connect(_ADDED, added)
    try:
        yield
        wait()
    finally:
        log.disconnect(_ADDED, added)
    ours = [text for text in texts if not any(own in text for own in _SLICERS_OWN)]
    assert not ours, "\n".join(ours)
