"""Check the extension in desktop Slicer, which must be started for this alone:

    Slicer --no-splash --python-script Testing/Slicer/desktop.py FOLDER [MODULE ...]

It loads the modules, installs the worker's packages if need be and without asking, and runs each
self-test. It then uses each panel on the phantom, and takes its picture. With no MODULE named, it
goes on as users do, with the mouse and the keys, and through the DICOM module with the real series.
With `tutorials` in place of the modules, it only follows the manual's tutorials.
FOLDER gets the pictures and report.md. Slicer quits with the status 0 if everything passed.
"""

import platform
import time
import traceback
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from sys import argv  # Loading a module deletes the name `sys` from Slicer's main namespace.
from sys import path as import_path

import qt
import slicer

CHECKOUT = Path(__file__).resolve().parents[2]
MODULES = CHECKOUT / "CerebroVascularSeg"
SERIES = [
    CHECKOUT.parent / "shared/data" / n for n in ("tof-philips-dicom", "ct-bone/contrast-dicom")
]
MAIN = "CerebroVascularSeg"


class Report:
    """Runs checks, and keeps what came of each. The file is whole after every check."""

    def __init__(self, folder):
        self.folder, self.rows, self.failures = folder, [], []
        self.guard = nullcontext
        folder.mkdir(parents=True, exist_ok=True)

    def check(self, title, function, *arguments):
        start, outcome = time.monotonic(), "passed"
        try:
            with self.guard():
                remark = function(*arguments)
            outcome += f": {remark}" if remark else ""
        except Exception:
            outcome = "**failed**"
            self.failures.append(f"## {title}\n\n```\n{traceback.format_exc()}```\n")
        self.rows.append(f"| {title} | {outcome} | {time.monotonic() - start:.0f} |")
        print(self.rows[-1], flush=True)
        self.write()
        return outcome.startswith("passed")

    def write(self):
        system = f"Python {platform.python_version()} on {platform.platform()}"
        lines = [
            "# CerebroVascularSeg in Slicer\n",
            f"Slicer {slicer.app.applicationVersion}, {system}.",
            f"{len(self.failures)} of {len(self.rows)} checks failed.\n",
            "| Check | Outcome | Seconds |\n|---|---|---|",
            *self.rows,
            "",
            *self.failures,
            *(f"![{path.stem}]({path.name})" for path in sorted(self.folder.glob("*.png"))),
        ]
        (self.folder / "report.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


def load_modules(names):
    """As dropping the folder on Slicer does, but for this session only."""
    factory = slicer.app.moduleManager().factoryManager()
    missing = [name for name in names if not factory.isLoaded(name)]
    for name in missing:
        factory.registerModule(qt.QFileInfo(str(MODULES / f"{name}.py")))
    assert not missing or factory.loadModules(missing), "see the Python console"


def install():
    from CerebroVascularSegKit.worker import install, jobs, packages, process

    try:
        if not packages.installed():
            jobs.Job(install.installing()).wait()
    except process.Failure as failure:
        raise RuntimeError(failure.details) from failure


def self_test(name):
    slicer.mrmlScene.Clear()
    slicer.selfTests[name]()


def use_panel(name, folder):
    """Press the panel's main button if it can be pressed, as a new user would."""
    from CerebroVascularSegKit.module import collecting_faults

    with collecting_faults() as faults:
        slicer.util.selectModule(name)
        panel = slicer.util.getModuleWidget(name)
        if name == "CerebroVascularEvaluation":
            panel.settings.set_node("labels", slicer.util.getNode("* vessels"))
            panel.settings.set_node("reference", slicer.util.getNode("* truth"))
        if name == "CerebroVascularFollowUp":
            scan = slicer.util.getNode("CerebrovascularPhantom")
            panel.settings.set_node(
                "before", slicer.modules.volumes.logic().CloneVolume(scan, "Before")
            )
            panel.settings.set_node("after", scan)
        slicer.app.processEvents()
        try:
            button = panel.study.button if name == MAIN else panel.runner.apply
            assert button.enabled, button.toolTip
            button.click()
            if panel.runner.job:
                panel.runner.job.wait()
        finally:
            photograph(panel.parent, folder / f"{name}.png")
    assert not faults, "\n".join(faults)


def use_effect(folder):
    """Find the phantom's vessels into a new segment, and undo that."""
    from CerebroVascularSegKit.scene.label_maps import voxel_counts
    from CerebroVascularSegKit.scene.views import open_segment_editor

    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    node.CreateDefaultDisplayNodes()
    segment = node.GetSegmentation().AddEmptySegment()
    open_segment_editor(node, slicer.util.getNode("CerebrovascularPhantom"))
    editor = slicer.modules.SegmentEditorWidget.editor
    editor.setCurrentSegmentID(segment)
    editor.setActiveEffectByName("CerebroVascular")
    options = editor.activeEffect().self().options
    options.runner.apply.click()
    options.runner.job.wait()
    photograph(options.widget, folder / "SegmentEditorEffect.png")
    assert voxel_counts(node), "the effect found nothing"
    editor.undo()
    assert not voxel_counts(node), "the editor's undo left the vessels"
    editor.setActiveEffectByName("")


def generate_phantom():
    slicer.mrmlScene.Clear()
    slicer.util.getModuleLogic(MAIN).generate_phantom()


def photograph(widget, path):
    for _ in range(10):  # A change of size climbs one layout in each turn.
        slicer.app.processEvents()
    assert widget.grab().save(str(path))
    if (window := slicer.util.mainWindow()) and window != widget:
        window.grab().save(str(path.with_name(f"{path.stem}-window.png")))


def use_as_users_do(report, only_tutorials):
    from in_desktop import journeys, series, tutorials, user

    def picture(name):
        user.wait()
        photograph(slicer.util.mainWindow(), report.folder / f"{name}.png")

    for journey in (*tutorials.IN_ORDER, *([] if only_tutorials else journeys.IN_ORDER)):
        report.check(journey.__name__.replace("_", " ").capitalize(), journey, picture)
    for path in [] if only_tutorials else SERIES:
        job = partial(series.analyse_and_export, path, picture)
        skip = partial(str, "skipped, as the series is not at hand")
        report.check(f"From DICOM to an export: {path.name}", job if path.is_dir() else skip)


def main(folder="slicer-report", *chosen):
    report, names = Report(Path(folder).absolute()), [path.stem for path in MODULES.glob("*.py")]
    if report.check("Load the modules", load_modules, names) and report.check("Install", install):
        from CerebroVascularSegKit.ui.steps import BESIDE, IN_ORDER

        is_desktop = hasattr(slicer.app, "errorLogModel")
        if is_desktop:
            import_path.append(str(Path(__file__).parent))
            from in_desktop.user import logging_no_error

            report.guard = logging_no_error
            slicer.util.mainWindow().resize(1366, 768)
        ordered = [MAIN, *(step.module for step in (*IN_ORDER, *BESIDE))]
        ordered = [name for name in ordered if name in (chosen or names)]
        for name in ordered:
            report.check(f"Self-test of {name}", self_test, name)
        report.check("Generate the phantom", generate_phantom)
        for name in ordered:
            report.check(f"Panel of {name}", use_panel, name, report.folder)
        if ordered:
            report.check("Segment Editor effect", use_effect, report.folder)
        if is_desktop and chosen in ((), ("tutorials",)):
            use_as_users_do(report, bool(chosen))
    slicer.mrmlScene.Clear()  # Or Slicer would ask whether to save it.
    print(f"Wrote {report.folder / 'report.md'}")
    return int(bool(report.failures))


if __name__ == "__main__":
    status = 1
    try:
        status = main(*argv[1:])
    finally:
        slicer.util.exit(status)
