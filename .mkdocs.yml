site_name: fastpursuit
strict: true
theme: readthedocs
exclude_docs: |
  *.py
  __pycache__/
nav:
  - Start:
      - index.md
      - install.md
      - solving.md
      - command-line.md
      - switching.md
  - Methods:
      - recover.md
      - subsets.md
      - methods.md
      - estimate.md
      - lasso.md
      - constraints.md
  - Using it:
      - loops.md
      - batches.md
      - operators.md
      - images.md
      - sklearn.md
      - experiments.md
  - Measurements:
      - speed.md
      - papers.md
      - benchmarks.md
  - Reference:
      - api.md
      - architecture.md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # Some parameters come through **options, or from a scikit-learn base class.
            docstring_options: {warn_unknown_params: false}
            extensions: [docs/completed_docstrings.py]
            show_root_heading: true
            show_source: false
            show_bases: false
            filters: ["!^_"]
