"""What every module tells Slicer about itself."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from .scene.sample import generating_sample
from .worker.install import run


def describe(module: Any, title: str, help_text: str) -> None:
    """Fill in a module's entry in the module finder."""
    module.title = title
    module.categories = ["Cerebrovascular"]
    module.contributors = ["CerebroVascularSeg maintainers"]
    module.helpText = f"{help_text}<p>Research software, not a medical device.</p>"
    module.acknowledgementText = (
        "Includes the methods of Hassouna et al. (2003), Gao et al. (2011), Bogunovic et al. "
        "(2011), Jerman et al. (2016), Li et al. (2020), and Taher and El-Baz (US 10,768,259)."
    )


class SelfTest(ScriptedLoadableModuleTest):
    """Runs each `test_` method on a generated head. It adds to the scene, and never clears it."""

    def setUp(self) -> None:
        """Generate the head."""
        self.scan, self.truth = run(generating_sample())

    def runTest(self) -> None:
        """Called by Reload and Test, and by the Self Tests module."""
        for name in dir(self):
            if name.startswith("test_"):
                self.setUp()
                getattr(self, name)()
                self.delayDisplay(f"{name} passed")
