format: jb-book
root: index
parts:
  - caption: The paper, rederived
    numbered: 1
    chapters:
      - file: chapters/01_homogeneous_poisson
      - file: chapters/02_inhomogeneous_model
      - file: chapters/03_variance_mismatch
      - file: chapters/04_two_series_covariance
      - file: chapters/05_orx_application
