"""The site. Build it with `sphinx-build -W docs build/site`, after `pip install -e ".[docs]"`."""

from docutils import nodes
from latex2mathml.converter import convert

import rrr_sm

project = html_title = "rrr_sm"
release = rrr_sm.__version__
copyright = "the rrr_sm developers, under the BSD-3-Clause licence"
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
add_module_names = False
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
# Users never build these, or the results classes, so their constructors are not shown.
autosummary_context = {
    "returned": [
        "CostOfEquity",
        "Forecast",
        "ImpulseResponses",
        "Portfolio",
        "RegimeTest",
        "Universe",
        "VarianceDecomposition",
    ]
}

html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_show_sourcelink = False
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {"**": ["contents"]}


def typeset(translator, node):
    """Formulas become MathML as the site is built, so that a page needs no script or network."""
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    if "\\" in formula:
        raise ValueError(f"This formula has a command that cannot be typeset: {node.astext()}")
    translator.body.append(f'<div class="formula">{formula}</div>' if block else formula)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
