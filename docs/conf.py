"""Sphinx's settings. ``make docs`` builds the manual into ``site``."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from analysis.reference import PAGES
from peakturn import __version__

project, author, release = "peakturn", "The peakturn developers", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Tables", "params_style"), ("Summary", "params_style")]
html_theme = "pydata_sphinx_theme"
html_theme_options = {"navbar_center": []}
html_sidebars = {"**": ["globaltoc"]}
html_show_copyright = html_show_sourcelink = False


def add_generated(app, page, source):
    """A page of the reference holds its introduction, and the code gives the rest."""
    if lines := PAGES.get(page):
        source[0] += "\n" + "\n".join(lines())


def setup(app):
    app.connect("source-read", add_generated)
