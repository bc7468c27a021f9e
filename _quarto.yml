project:
  type: website
  output-dir: _site
  render:
    - "nbs/**/*.ipynb"

website:
  title: svmlit
  page-navigation: true
  navbar:
    background: light
    search: true
  sidebar:
    style: docked
    contents:
      - nbs/index.ipynb
      - section: Theory
        contents:
          - nbs/theory/01_margins.ipynb
          - nbs/theory/02_dual.ipynb
          - nbs/theory/03_optimality.ipynb
          - nbs/theory/04_kernels.ipynb
          - nbs/theory/05_pairs.ipynb
      - nbs/benchmarks.ipynb
      - section: Appendices
        contents:
          - nbs/datasets/01_readers.ipynb
          - nbs/datasets/02_files.ipynb
          - nbs/datasets/03_workloads.ipynb
          - nbs/viz/01_figures.ipynb
          - nbs/notation.ipynb
          - nbs/references.ipynb

format:
  html:
    theme: cosmo
    css: tools/book.css
    toc: true
