"""What every module tells Slicer about itself."""

import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _
from slicer.i18n import translate
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from .sample import generating_sample
from .scene.volumes import Node
from .ui.panel import Panel
from .ui.steps import BESIDE, IN_ORDER, MAIN
from .worker.install import run


def describe(module: Any, title: str, help_text: str) -> None:
    """Fill in a module's entry in the module finder."""
    module.title = title
    order = [MAIN, *(step.module for step in (*IN_ORDER, *BESIDE))]
    module.index = order.index(Path(module.path).stem)
    module.categories = [translate("qSlicerAbstractCoreModule", "Cerebrovascular")]
    module.contributors = ["CerebroVascularSeg maintainers"]
    module.helpText = help_text + _("<p>Research software, not a medical device.</p>")
    module.acknowledgementText = _(
        "Includes the methods of Hassouna et al. (2003), Gao et al. (2011), Bogunovic et "
        "al. (2011), Jerman et al. (2016), Li et al. (2020), and Taher and El-Baz (US "
        "10,768,259)."
    )


class SelfTest(ScriptedLoadableModuleTest):
    """Runs each `test_` method on a generated head. It adds to the scene, and never clears it.

    The module's panel is built and open meanwhile, and an exception anywhere fails the test.

    Attributes:
        scan, truth: The head, and its arteries and veins as a hidden segmentation.
        panel: A panel of the test's own, which shares its settings with the user's.
    """

    def setUp(self) -> None:
        """Generate the head, and open the panel."""
        if type(self) is SelfTest:  # unittest finds this class in each module that imports it.
            self.skipTest("the base of the self-tests")
        self._faults = self.enter(collecting_faults())
        self.scan, self.truth = run(generating_sample())
        name = type(self).__name__.removesuffix("Test") + "Widget"
        self.panel = self.enter(_opened(getattr(sys.modules[type(self).__module__], name)))

    def tearDown(self) -> None:
        """Fail if Slicer only logged an exception."""
        slicer.app.processEvents()
        self.assertFalse(self._faults, "\n".join(self._faults))

    def enter(self, context: AbstractContextManager[Any]) -> Any:
        """Enter a context until the test is over."""
        value = context.__enter__()
        self.addCleanup(context.__exit__, None, None, None)
        return value

    def apply(self, **nodes: Node) -> None:
        """Choose nodes by their roles, press the panel's Apply, and wait for it to succeed."""
        for role, node in nodes.items():
            self.panel.settings.set_node(role, node)
        slicer.app.processEvents()
        runner = self.panel.runner
        self.assertTrue(runner.apply.enabled, runner.apply.toolTip)
        runner.apply.click()
        self.assertTrue(runner.job, runner.message.text)
        runner.job.wait()
        slicer.app.processEvents()

    def runTest(self) -> None:
        """Called by Reload and Test, and by the Self Tests module."""
        for name in dir(self):
            if name.startswith("test_"):
                with ExitStack() as stack:
                    stack.callback(self.doCleanups)
                    self.setUp()
                    getattr(self, name)()
                    self.tearDown()
                self.delayDisplay(f"{name} passed")


@contextmanager
def collecting_faults() -> Iterator[list[str]]:
    """The exceptions in slots and observers, and those that a panel catches and logs."""
    faults: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.exc_info:
                faults.append(self.format(record))

    def hook(*error: Any) -> None:
        faults.append("".join(traceback.format_exception(*error)))
        usual_hook(*error)

    collector, usual_hook, sys.excepthook = Collector(), sys.excepthook, hook
    logging.getLogger().addHandler(collector)
    try:
        yield faults
    finally:
        sys.excepthook = usual_hook
        logging.getLogger().removeHandler(collector)


@contextmanager
def _opened(kind: type[Panel]) -> Iterator[Panel]:
    """Slicer swallows an exception in the `setup` that it calls, so this calls its own."""
    parent = qt.QWidget()
    qt.QVBoxLayout(parent)
    panel = kind(parent)
    try:
        panel.setup()
        panel.enter()
        slicer.app.processEvents()
        yield panel
    finally:
        unloading = panel._onModuleAboutToBeUnloaded
        slicer.app.moduleManager().disconnect("moduleAboutToBeUnloaded(QString)", unloading)
        parent.deleteLater()
        panel.cleanup()
