cmake_minimum_required(VERSION 3.16.3)

project(CerebroVascularSeg)

# Before publishing, see "Publish" in docs/slicer.md.
set(EXTENSION_HOMEPAGE "https://example.invalid/CerebroVascularSeg")
set(EXTENSION_CATEGORY "Segmentation")
set(EXTENSION_CONTRIBUTORS "CerebroVascularSeg maintainers")
set(EXTENSION_DESCRIPTION "Automatic segmentation of brain vessels in angiograms, in seconds, on a CPU. One optional method follows US patent 10,768,259.")
set(EXTENSION_ICONURL "https://example.invalid/CerebroVascularSeg/docs/images/icon.png")
set(EXTENSION_SCREENSHOTURLS "https://example.invalid/CerebroVascularSeg/docs/images/study-result.jpg")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(CerebroVascularSegLib)
add_subdirectory(CerebroVascularSeg)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
