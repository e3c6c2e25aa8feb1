slicerMacroBuildScriptedModule(
  NAME CerebroVascularSeg
  SCRIPTS
    CerebroVascularAneurysm.py
    CerebroVascularArteryVein.py
    CerebroVascularEvaluation.py
    CerebroVascularExport.py
    CerebroVascularFlow.py
    CerebroVascularFollowUp.py
    CerebroVascularLabels.py
    CerebroVascularMeasure.py
    CerebroVascularNaming.py
    CerebroVascularPreparation.py
    CerebroVascularSeg.py
    CerebroVascularSegEffectLib/CerebroVascularEffect.py
    CerebroVascularSegEffectLib/__init__.py
    CerebroVascularSegKit/__init__.py
    CerebroVascularSegKit/i18n.py
    CerebroVascularSegKit/module.py
    CerebroVascularSegKit/sample.py
    CerebroVascularSegKit/scene/__init__.py
    CerebroVascularSegKit/scene/cameras.py
    CerebroVascularSegKit/scene/candidates.py
    CerebroVascularSegKit/scene/charts.py
    CerebroVascularSegKit/scene/clicks.py
    CerebroVascularSegKit/scene/corrections.py
    CerebroVascularSegKit/scene/curves.py
    CerebroVascularSegKit/scene/findings.py
    CerebroVascularSegKit/scene/frames.py
    CerebroVascularSegKit/scene/hierarchy.py
    CerebroVascularSegKit/scene/inputs.py
    CerebroVascularSegKit/scene/label_maps.py
    CerebroVascularSegKit/scene/models.py
    CerebroVascularSegKit/scene/overlays.py
    CerebroVascularSegKit/scene/projections.py
    CerebroVascularSegKit/scene/result.py
    CerebroVascularSegKit/scene/sacs.py
    CerebroVascularSegKit/scene/segments.py
    CerebroVascularSegKit/scene/series.py
    CerebroVascularSegKit/scene/settings.py
    CerebroVascularSegKit/scene/study.py
    CerebroVascularSegKit/scene/tables.py
    CerebroVascularSegKit/scene/terminology.py
    CerebroVascularSegKit/scene/views.py
    CerebroVascularSegKit/scene/volumes.py
    CerebroVascularSegKit/scene/voxel_data.py
    CerebroVascularSegKit/scene/voxels.py
    CerebroVascularSegKit/tasks/__init__.py
    CerebroVascularSegKit/tasks/analysing.py
    CerebroVascularSegKit/tasks/cases.py
    CerebroVascularSegKit/tasks/comparing.py
    CerebroVascularSegKit/tasks/dicom_seg.py
    CerebroVascularSegKit/tasks/editing.py
    CerebroVascularSegKit/tasks/following.py
    CerebroVascularSegKit/tasks/measuring.py
    CerebroVascularSegKit/tasks/naming.py
    CerebroVascularSegKit/tasks/sacs.py
    CerebroVascularSegKit/tasks/segmenting.py
    CerebroVascularSegKit/tasks/simulating.py
    CerebroVascularSegKit/ui/__init__.py
    CerebroVascularSegKit/ui/effect.py
    CerebroVascularSegKit/ui/follower.py
    CerebroVascularSegKit/ui/form.py
    CerebroVascularSegKit/ui/histogram.py
    CerebroVascularSegKit/ui/panel.py
    CerebroVascularSegKit/ui/parts/__init__.py
    CerebroVascularSegKit/ui/parts/cases_view.py
    CerebroVascularSegKit/ui/parts/circle_view.py
    CerebroVascularSegKit/ui/parts/dicom_view.py
    CerebroVascularSegKit/ui/parts/findings_view.py
    CerebroVascularSegKit/ui/parts/projection_view.py
    CerebroVascularSegKit/ui/parts/result_view.py
    CerebroVascularSegKit/ui/parts/review_view.py
    CerebroVascularSegKit/ui/parts/spacing_view.py
    CerebroVascularSegKit/ui/parts/study_view.py
    CerebroVascularSegKit/ui/parts/table_view.py
    CerebroVascularSegKit/ui/parts/tools_view.py
    CerebroVascularSegKit/ui/parts/units_view.py
    CerebroVascularSegKit/ui/runner.py
    CerebroVascularSegKit/ui/shape_panel.py
    CerebroVascularSegKit/ui/status.py
    CerebroVascularSegKit/ui/steps.py
    CerebroVascularSegKit/ui/widgets.py
    CerebroVascularSegKit/worker/__init__.py
    CerebroVascularSegKit/worker/cvseg.py
    CerebroVascularSegKit/worker/install.py
    CerebroVascularSegKit/worker/jobs.py
    CerebroVascularSegKit/worker/main.py
    CerebroVascularSegKit/worker/packages.py
    CerebroVascularSegKit/worker/pauses.py
    CerebroVascularSegKit/worker/process.py
    CerebroVascularSegKit/worker/resident.py
    CerebroVascularSegKit/worker/standby.py
  RESOURCES
    Resources/Icons/CerebroVascularAneurysm.svg
    Resources/Icons/CerebroVascularArteryVein.svg
    Resources/Icons/CerebroVascularEvaluation.svg
    Resources/Icons/CerebroVascularExport.svg
    Resources/Icons/CerebroVascularFlow.svg
    Resources/Icons/CerebroVascularFollowUp.svg
    Resources/Icons/CerebroVascularLabels.svg
    Resources/Icons/CerebroVascularMeasure.svg
    Resources/Icons/CerebroVascularNaming.svg
    Resources/Icons/CerebroVascularPreparation.svg
    Resources/Icons/CerebroVascularSeg.svg
    Resources/Icons/CerebrovascularPhantom.png
    Resources/Icons/Effect.png
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT CerebroVascularAneurysm.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularArteryVein.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularEvaluation.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularExport.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularFlow.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularFollowUp.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularLabels.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularMeasure.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularNaming.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularPreparation.py)
  slicer_add_python_unittest(SCRIPT CerebroVascularSeg.py)
endif()
