"""Sphinx's settings for `make docs`."""

from CerebroVascularSegLib import __version__

project, release = "CerebroVascularSeg", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"  # Docstrings quote code in single backticks.
html_theme, html_logo, html_show_copyright = "furo", "images/icon.png", False
html_title = release
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # Two classes may have an attribute of the same name.
autodoc_typehints, autodoc_typehints_description_target = "description", "documented"
