"""Sphinx's settings, for `make docs`."""

from array_mcts_ros.resources import VERSION

project, release = "array_mcts_ros", VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
html_theme, html_show_copyright = "sphinx_rtd_theme", False
default_role = "literal"  # docstrings put names in `backticks`
autodoc_default_options = {"members": True, "undoc-members": True, "member-order": "bysource"}
autodoc_preserve_defaults, autodoc_typehints_format = True, "short"
