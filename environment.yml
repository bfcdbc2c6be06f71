# conda env create -f environment.yml && conda activate oprisk
name: oprisk
channels:
  - conda-forge
dependencies:
  - python=3.11  # Binder understands no other form
  - beautifulsoup4>=4.13
  - distributed>=2024.8
  - hypothesis>=6.100
  - ipykernel>=6.29,<7
  - jinja2>=3.1
  - jupyter-book>=1.0.4.post1,<2
  - jupyterlab
  - jupytext>=1.16
  - matplotlib-base>=3.9
  - mypy>=1.13
  - myst-nb>=1.1
  - nbformat>=5.10
  - nbval>=0.11
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - psutil>=5.9
  - pybtex>=0.25
  - pypdf>=5
  - pytest>=8.3
  - pytest-xdist>=3.6
  - pyyaml>=6
  - ruff>=0.8
  - scipy>=1.15
  - sympy>=1.13
  - tqdm>=4.60
  - uv>=0.5
  - pip
  - pip:
      - playwright>=1.48
      - python-calamine>=0.3
      - sphinx-mathjax-offline>=0.0.2
      - -e .
