# The same requirements as pyproject.toml; a test keeps the two in step.
name: epilever
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - altair>=6
      - click>=8.1
      - highspy>=1.8
      - ipykernel>=6.29
      - ipywidgets>=8.1
      - joblib>=1.4
      - jupyter-book>=1.0.4,<2
      - jupyterlab>=4.2
      - lazy-loader>=0.4
      - myst-nb>=1.1
      - nbformat>=5.10
      - numba>=0.61
      - numpy>=2
      - openpyxl>=3.1
      - pandas>=2.2
      - papermill>=2.6
      - pulp>=3.3.2,<4
      - pyarrow>=17
      - pydantic>=2.8
      - scikit-learn>=1.5
      - scipy>=1.15
      - sphinx-mathjax-offline>=0.0.2
      - tomli-w>=1
      - tqdm>=4.66
      - vl-convert-python>=1.9
      - xlrd>=2
      - -e .
