cmake_minimum_required(VERSION 3.20.6...3.28.0 FATAL_ERROR)

project(ICTMSegmentation)

# Set these three addresses, and scm_url in ICTMSegmentation.json, on publishing.
set(EXTENSION_HOMEPAGE "https://example.org/ICTMSegmentation")
set(EXTENSION_ICONURL "https://example.org/ICTMSegmentation/ICTMSegmentation/Resources/Icons/ICTMSegmentation.png")
set(EXTENSION_SCREENSHOTURLS "https://example.org/ICTMSegmentation/docs/images/result.png")

set(EXTENSION_CATEGORY "Segmentation")
set(EXTENSION_CONTRIBUTORS "The ICTMSegmentation contributors")
set(EXTENSION_DESCRIPTION "Turns a click or a painted dab into a 3D segment with statistics, by iterative convolution-thresholding (ICTM). Adds a module and a Segment Editor effect. Research software, not a medical device.")
set(EXTENSION_DEPENDS "NA")
set(EXTENSION_LICENSE_FILE "${CMAKE_CURRENT_SOURCE_DIR}/LICENSE")
set(EXTENSION_README_FILE "${CMAKE_CURRENT_SOURCE_DIR}/README.md")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(ICTMSegmentation)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
