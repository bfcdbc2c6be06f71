format: jb-book
root: index
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: chapters/01_homogeneous_poisson
      - file: chapters/02_inhomogeneous_model
      - file: chapters/03_variance_mismatch
      - file: chapters/04_two_series_covariance
      - file: chapters/05_orx_application
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: chapters/06_capital
      - file: chapters/07_your_own_losses
      - file: chapters/08_what_ten_years_can_tell
      - file: chapters/09_when_sizes_move
      - file: chapters/10_beyond_the_papers_model
      - file: chapters/11_given_today
  - caption: In closing
    chapters:
      - file: questions
  - caption: Look up
    chapters:
      - file: claims
      - file: notation
      - file: references
      - file: cite
  - caption: Using the code
    chapters:
      - file: manual/index
      - file: manual/guide
      - file: manual/report
        sections:
          - file: manual/loss-files
          - file: manual/warnings
      - file: manual/models
        sections:
          - file: manual/model-files
          - file: manual/api
      - file: manual/methods
      - file: manual/evidence
      - file: manual/rerunning
      - file: manual/contributing
