"""The manual's settings. Its source folder is the whole clone, so that links work in both."""

from _nx_kbiplex import __version__

project, release = "nx-kbiplex", __version__
html_title, html_theme = project, "furo"
html_show_copyright = False

root_doc = "docs/index"
include_patterns = ["docs", "docs/*.md", "notebooks", "notebooks/*.ipynb", "CONTRIBUTING.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]

myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]
nb_execution_mode = "off"  # the tests run the notebooks
autodoc_typehints, default_role = "none", "literal"
napoleon_use_ivar, napoleon_use_rtype, napoleon_use_param = True, False, False
smartquotes = False  # which would turn --flag into a dash
