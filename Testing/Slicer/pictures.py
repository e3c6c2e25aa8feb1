"""Draw the catalogue's and Sample Data's icons: `python -m Testing.Slicer.pictures FOLDER`."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

from .host import application, views
from .host.pythonqt import qt

_SIZE = 480


def main(output: Path) -> None:
    """`icon.png` is that of docs/images; the other is Sample Data's."""
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        application.make_launcher(Path(folder, "bin"))
        app = application.start(Path(folder))
        application.use_own_packages()
        logic = app.logic("CerebroVascularSeg")
        scan, _ = logic.generate_phantom()
        app.logic("CerebroVascularArteryVein").separate(scan, logic.segment(scan))
        drawn = Image.fromarray(views.view_3d(app, _SIZE))
        drawn.resize((160, 160)).save(output / "CerebrovascularPhantom.png")
        icon = application.CHECKOUT / "CerebroVascularSeg/Resources/Icons/CerebroVascularSeg.svg"
        qt.QIcon(icon).pixmap(128, 128).save(output / "icon.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
