title: The Heston Model in Python
author: The heston_lib contributors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, build, ".*", "**.ipynb_checkpoints", "*.egg-info"]

execute:
  execute_notebooks: force
  timeout: 300
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, dollarmath]

bibtex_bibfiles: [chapters/references.bib]

html:
  use_multitoc_numbering: false

launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: ""

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
  config:
    autodoc_typehints: none
    autodoc_member_order: bysource
    default_role: literal
    napoleon_use_rtype: false
    bibtex_reference_style: author_year
    myst_heading_anchors: 2
    nb_merge_streams: true
    # Captions carry the book's own figure numbers.
    numfig: false
    html_static_path: [chapters/_static]
    html_css_files: [book.css]
    html_theme_options:
      # Without this the theme shows a second search bar.
      navbar_persistent: []
      use_download_button: true
