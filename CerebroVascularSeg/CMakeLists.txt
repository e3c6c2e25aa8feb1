slicerMacroBuildScriptedModule(
  NAME CerebroVascularSeg
  SCRIPTS
    CerebroVascularArteryVein.py
    CerebroVascularEvaluation.py
    CerebroVascularLabels.py
    CerebroVascularPreparation.py
    CerebroVascularSeg.py
    CerebroVascularSegKit/__init__.py
    CerebroVascularSegKit/module.py
    CerebroVascularSegKit/scene/__init__.py
    CerebroVascularSegKit/scene/corrections.py
    CerebroVascularSegKit/scene/inputs.py
    CerebroVascularSegKit/scene/label_maps.py
    CerebroVascularSegKit/scene/overlays.py
    CerebroVascularSegKit/scene/result.py
    CerebroVascularSegKit/scene/sample.py
    CerebroVascularSegKit/scene/segments.py
    CerebroVascularSegKit/scene/settings.py
    CerebroVascularSegKit/scene/tables.py
    CerebroVascularSegKit/scene/views.py
    CerebroVascularSegKit/scene/volumes.py
    CerebroVascularSegKit/scene/voxels.py
    CerebroVascularSegKit/tasks/__init__.py
    CerebroVascularSegKit/tasks/cases.py
    CerebroVascularSegKit/tasks/editing.py
    CerebroVascularSegKit/tasks/segmenting.py
    CerebroVascularSegKit/ui/__init__.py
    CerebroVascularSegKit/ui/cases_view.py
    CerebroVascularSegKit/ui/form.py
    CerebroVascularSegKit/ui/histogram.py
    CerebroVascularSegKit/ui/panel.py
    CerebroVascularSegKit/ui/result_view.py
    CerebroVascularSegKit/ui/review_view.py
    CerebroVascularSegKit/ui/runner.py
    CerebroVascularSegKit/ui/tools_view.py
    CerebroVascularSegKit/ui/widgets.py
    CerebroVascularSegKit/worker/__init__.py
    CerebroVascularSegKit/worker/cvseg.py
    CerebroVascularSegKit/worker/install.py
    CerebroVascularSegKit/worker/jobs.py
    CerebroVascularSegKit/worker/main.py
    CerebroVascularSegKit/worker/packages.py
    CerebroVascularSegKit/worker/process.py
    CerebroVascularSegKit/worker/resident.py
  RESOURCES
    Resources/Icons/CerebroVascularArteryVein.svg
    Resources/Icons/CerebroVascularEvaluation.svg
    Resources/Icons/CerebroVascularLabels.svg
    Resources/Icons/CerebroVascularPreparation.svg
    Resources/Icons/CerebroVascularSeg.svg
    Resources/Icons/CerebrovascularPhantom.png
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT CerebroVascularArteryVein.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularEvaluation.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularLabels.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularPreparation.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularSeg.py)
endif()
