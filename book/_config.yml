title: Operational risk across time horizons
author: the oprisk authors
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [references.bib]
execute:
  execute_notebooks: "off"
parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath, substitution]
sphinx:
  config:
    # In full, to leave out Jupyter Book's Thebe, whose script is loaded twice and throws an error.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_multitoc_numbering  # so that the second part goes on from the first
      - sphinx_book_theme
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - sphinxcontrib.bibtex
      - oprisk_lib._book.extension  # brings in the chapters, which lie beside this folder
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_context: {default_mode: light}
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      article_header_end: [article-header-buttons.html]
      use_fullscreen_button: false
    myst_heading_anchors: 2
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
