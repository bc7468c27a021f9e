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
    collapse-level: 1
    contents:
      - nbs/index.ipynb
      - section: "Guides"
        contents:
          - nbs/guides/own_data.ipynb
          - nbs/guide.ipynb
          - nbs/solvers/index.ipynb
          - nbs/guides/sklearn.ipynb
          - nbs/guides/libsvm.ipynb
          - nbs/guides/streams.ipynb
          - nbs/guides/gpu.ipynb
          - nbs/guides/cluster.ipynb
      - section: "I Theory"
        contents:
          - nbs/theory/01_margins.ipynb
          - nbs/theory/02_dual.ipynb
          - nbs/theory/03_optimality.ipynb
          - nbs/theory/04_kernels.ipynb
          - nbs/theory/05_pairs.ipynb
      - section: "II A fast solver"
        contents:
          - section: "6 The engine"
            contents:
              - nbs/backends/01_protocol.ipynb
              - nbs/backends/cpu/01_jit.ipynb
              - nbs/backends/cpu/02_vectors.ipynb
              - nbs/backends/cpu/03_sweep.ipynb
              - nbs/backends/cpu/04_team.ipynb
              - nbs/backends/cpu/05_points.ipynb
              - nbs/backends/cpu/06_rounding.ipynb
              - nbs/backends/cpu/07_gram.ipynb
              - nbs/backends/cpu/20_words.ipynb
              - nbs/backends/cpu/21_grid.ipynb
              - nbs/backends/cpu/26_index.ipynb
              - nbs/backends/cpu/08_plain.ipynb
              - nbs/backends/cpu/09_dispatch.ipynb
              - nbs/backends/cpu/10_cache.ipynb
              - nbs/backends/cpu/11_gradient.ipynb
              - nbs/backends/cpu/12_precision.ipynb
              - nbs/backends/cpu/23_signs.ipynb
              - nbs/backends/cpu/13_shrinking.ipynb
              - nbs/backends/cpu/14_face.ipynb
              - nbs/backends/cpu/15_lines.ipynb
              - nbs/backends/cpu/16_local.ipynb
              - nbs/backends/cpu/24_lazy.ipynb
              - nbs/backends/cpu/25_shared.ipynb
              - nbs/backends/cpu/22_ranking.ipynb
              - nbs/backends/cpu/17_backend.ipynb
              - nbs/backends/cpu/19_duplicates.ipynb
          - section: "7 OHD-SVM"
            contents:
              - nbs/solvers/01_driver.ipynb
              - nbs/solvers/02_solver.ipynb
              - nbs/solvers/03_ohd.ipynb
              - nbs/solvers/19_small.ipynb
          - section: "8 The estimator"
            contents:
              - nbs/estimators/01_inputs.ipynb
              - nbs/estimators/09_parameters.ipynb
              - nbs/estimators/10_progress.ipynb
              - nbs/estimators/02_training.ipynb
              - nbs/estimators/03_one_vs_one.ipynb
              - nbs/estimators/04_model.ipynb
              - nbs/estimators/11_fitting.ipynb
              - nbs/estimators/12_probability.ipynb
              - nbs/estimators/13_classifier.ipynb
              - nbs/estimators/05_svc.ipynb
              - nbs/estimators/18_convert.ipynb
      - section: "III Other solvers"
        contents:
          - section: "9 The classical solvers"
            contents:
              - nbs/solvers/04_whole_matrix.ipynb
              - nbs/solvers/05_gradient_projection.ipynb
              - nbs/solvers/06_cholesky.ipynb
              - nbs/solvers/07_interior_point.ipynb
              - nbs/solvers/08_decomposition.ipynb
              - nbs/solvers/09_chunking.ipynb
              - nbs/solvers/10_svmlight.ipynb
              - nbs/solvers/11_errors.ipynb
              - nbs/solvers/12_platt.ipynb
              - nbs/solvers/13_keerthi.ipynb
              - nbs/solvers/14_smo.ipynb
              - nbs/solvers/15_free_sum.ipynb
              - nbs/solvers/16_sor.ipynb
              - nbs/solvers/17_bsvm.ipynb
              - nbs/solvers/18_comparison.ipynb
          - section: "10 ASO"
            contents:
              - nbs/solvers/aso/01_system.ipynb
              - nbs/solvers/aso/02_projection.ipynb
              - nbs/solvers/aso/03_tree.ipynb
              - nbs/solvers/aso/04_pruning.ipynb
              - nbs/solvers/aso/05_release.ipynb
              - nbs/solvers/aso/06_heuristics.ipynb
              - nbs/solvers/aso/07_solver.ipynb
              - nbs/solvers/aso/08_results.ipynb
          - section: "11 The graphics card"
            contents:
              - nbs/backends/cuda/01_device.ipynb
              - nbs/backends/cuda/02_lines.ipynb
              - nbs/backends/cuda/03_cache.ipynb
              - nbs/backends/cuda/04_local.ipynb
              - nbs/backends/cuda/05_backend.ipynb
              - nbs/backends/cuda/06_checks.ipynb
          - section: "12 Online learning"
            contents:
              - nbs/solvers/online/01_margin_set.ipynb
              - nbs/solvers/online/02_path.ipynb
              - nbs/estimators/06_incremental.ipynb
              - nbs/solvers/online/03_norma.ipynb
              - nbs/estimators/07_stream.ipynb
              - nbs/estimators/08_norma.ipynb
      - section: "IV From solver to tool"
        contents:
          - section: "13 Judging a model"
            contents:
              - nbs/selection/index.ipynb
              - nbs/selection/01_bounds.ipynb
              - nbs/selection/02_report.ipynb
          - section: "14 Regression, ν and one class"
            contents:
              - nbs/theory/06_regression.ipynb
              - nbs/backends/cpu/18_twins.ipynb
              - nbs/theory/07_two_sums.ipynb
              - nbs/theory/08_starts.ipynb
              - nbs/theory/09_nu.ipynb
              - nbs/estimators/14_nu_svc.ipynb
              - nbs/estimators/15_single.ipynb
              - nbs/estimators/16_svr.ipynb
              - nbs/estimators/17_one_class.ipynb
          - section: "15 Searching"
            contents:
              - nbs/solvers/20_stored.ipynb
              - nbs/backends/cpu/27_relaxed.ipynb
              - nbs/solvers/21_survey.ipynb
              - nbs/solvers/22_abreast.ipynb
              - nbs/selection/03_folds.ipynb
              - nbs/selection/04_paths.ipynb
              - nbs/selection/05_search.ipynb
          - section: "16 The cluster"
            contents:
              - nbs/backends/dask/01_transit.ipynb
              - nbs/backends/dask/02_coded.ipynb
              - nbs/backends/dask/03_shard.ipynb
              - nbs/backends/dask/04_cluster.ipynb
              - nbs/backends/dask/05_backend.ipynb
              - nbs/estimators/19_cluster.ipynb
              - nbs/backends/dask/06_costs.ipynb
          - section: "17 Files"
            contents:
              - nbs/io/index.ipynb
              - nbs/io/01_text.ipynb
              - nbs/io/02_cells.ipynb
              - nbs/io/03_sparse.ipynb
              - nbs/io/04_layout.ipynb
              - nbs/io/05_table.ipynb
              - nbs/io/06_data.ipynb
              - nbs/io/07_atomic.ipynb
              - nbs/io/08_scaling.ipynb
              - nbs/io/09_archive.ipynb
              - nbs/io/10_native.ipynb
              - nbs/io/11_libsvm.ipynb
              - nbs/io/12_models.ipynb
          - section: "18 The command line"
            contents:
              - nbs/cli/01_options.ipynb
              - nbs/cli/02_files.ipynb
              - nbs/cli/03_predict.ipynb
              - nbs/cli/04_train.ipynb
              - nbs/cli/05_scale.ipynb
              - nbs/cli/08_grid.ipynb
              - nbs/cli/06_main.ipynb
              - nbs/cli/07_module.ipynb
      - section: "Reference"
        contents:
          - nbs/guides/api.ipynb
          - nbs/guides/command_line.ipynb
          - nbs/guides/formats.ipynb
          - nbs/benchmarks.ipynb
          - nbs/guides/limits.ipynb
          - nbs/notation.ipynb
          - nbs/references.ipynb
      - section: "Appendices"
        contents:
          - section: "Plots and widgets"
            contents:
              - nbs/viz/index.ipynb
              - nbs/viz/01_figures.ipynb
              - nbs/viz/05_frame.ipynb
              - nbs/viz/06_model.ipynb
              - nbs/viz/07_steps.ipynb
              - nbs/viz/08_subproblem.ipynb
              - nbs/viz/02_convergence.ipynb
              - nbs/viz/09_race.ipynb
              - nbs/viz/10_stream.ipynb
              - nbs/viz/03_tradeoffs.ipynb
              - nbs/viz/04_search.ipynb
          - section: "Data sets"
            contents:
              - nbs/datasets/index.ipynb
              - nbs/datasets/01_readers.ipynb
              - nbs/datasets/02_files.ipynb
              - nbs/datasets/03_workloads.ipynb
              - nbs/datasets/04_pictures.ipynb

format:
  html:
    theme:
      light: cosmo
      dark: darkly
    css: tools/book.css
    toc: true
