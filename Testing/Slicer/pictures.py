"""Draw every panel and the views, on the phantom: `python -m Testing.Slicer.pictures FOLDER`."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import slicer
from PIL import Image

from .host import application, views, widgets
from .host.pythonqt import qt, raw
from .nodes import press

_SIZE = 480


def main(output: Path) -> None:
    """`phantom.png` and `icon.png` are those of docs/images; the third is Sample Data's."""
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        application.make_launcher(Path(folder, "bin"))
        app = application.start(Path(folder))
        application.use_own_packages()
        main_panel = app.open("CerebroVascularSeg")
        main_panel.sample_button.click()
        app.finish(main_panel)
        _apply(app, "CerebroVascularSeg", output)
        _apply(app, "CerebroVascularArteryVein", output)
        drawn = [views.slice_view(app, name, _SIZE) for name in ("Green", "Yellow")]
        drawn.append(views.view_3d(app, _SIZE))
        Image.fromarray(np.hstack(drawn)).save(output / "phantom.png")
        Image.fromarray(drawn[-1]).resize((160, 160)).save(output / "CerebrovascularPhantom.png")

        labels = app.open("CerebroVascularLabels")
        press(app, labels, labels.review.find_button)
        press(app, labels, labels.tools.buttons["relabel"])
        for box in raw(labels.parent).findChildren(widgets.ctkCollapsibleButton):
            box.setProperty("collapsed", False)
        app.settle()
        raw(labels.parent).grab().save(str(output / "CerebroVascularLabels.png"))
        labels.exit()

        slicer.util.getNode("* and veins").GetDisplayNode().SetVisibility(False)
        _apply(app, "CerebroVascularPreparation", output)
        settings = app.open("CerebroVascularEvaluation").settings
        settings.set_node("labels", main_panel.settings.node("result"))
        settings.set_node("reference", slicer.util.getNode("* truth"))
        _apply(app, "CerebroVascularEvaluation", output)
        Image.fromarray(views.view_3d(app, _SIZE)).save(output / "overlay.png")
        icon = application.CHECKOUT / "CerebroVascularSeg/Resources/Icons/CerebroVascularSeg.svg"
        qt.QIcon(icon).pixmap(128, 128).save(output / "icon.png")
        app.close_panels()


def _apply(app: application.Application, name: str, output: Path) -> None:
    panel = app.open(name)
    panel.runner.apply.click()
    app.finish(panel)
    raw(panel.parent).grab().save(str(output / f"{name}.png"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
