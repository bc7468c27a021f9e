project:
  type: book
  output-dir: ../_site
  pre-render: ../.venv/bin/python -m tools.book.prepare
  resources: ["**/*.ipynb", "katex/**", "widgets/**"]

quarto-required: ">=1.9"
metadata-files: [_generated/settings.yml, api/_pages.yml]  # prepare.py writes these: the menus, KaTeX, the API's pages
bibliography: references.bib
crossref: {alg-prefix: Algorithm}
ipynb-filters: [../tools/book/notebook_filter.py]
filters:
  - {path: ../tools/book/site.lua, at: pre-ast}

format:
  html:
    theme:
      light: [cosmo, ../tools/book/site.scss]
      dark: [cosmo, ../tools/book/site.scss, ../tools/book/dark.scss]
    respect-user-color-scheme: true
    syntax-highlighting: a11y
    code-overflow: wrap
    number-depth: 2
    grid: {sidebar-width: 280px, body-width: 900px, margin-width: 220px}

# A page that is listed as a part without chapters gets no number; Quarto overlooks {.unnumbered} in a notebook's title.
# It renders parts within parts, and a book with several sidebars, but its schema knows neither.
validate-yaml: false
book:
  title: svmlit
  search: {location: navbar, type: overlay}
  chapters:
    - {part: index.ipynb, chapters: []}
    - part: "Theory"
      chapters:
        - theory/01_margins.ipynb
        - theory/02_duality.ipynb
        - theory/03_dual.ipynb
        - theory/04_optimality.ipynb
        - theory/05_kernels.ipynb
        - theory/06_rkhs.ipynb
        - theory/07_pairs.ipynb
        - theory/08_rates.ipynb
    - part: "SMO and the classical solvers"
      chapters:
        - solvers/classical/01_decomposition.ipynb
        - solvers/01_driver.ipynb
        - solvers/classical/02_chunking.ipynb
        - solvers/classical/03_svmlight.ipynb
        - solvers/classical/04_error_cache.ipynb
        - solvers/classical/05_platt.ipynb
        - solvers/classical/06_keerthi.ipynb
        - solvers/classical/07_smo.ipynb
        - solvers/classical/08_free_sum.ipynb
        - solvers/classical/09_sor.ipynb
        - solvers/classical/10_bsvm.ipynb
        - solvers/classical/11_gradient_projection.ipynb
        - solvers/classical/12_interior_point.ipynb
        - solvers/classical/13_comparison.ipynb
    - part: "Analytical sequential optimisation"
      chapters:
        - solvers/aso/01_system.ipynb
        - solvers/aso/02_projection.ipynb
        - solvers/aso/03_tree.ipynb
        - solvers/aso/04_pruning.ipynb
        - solvers/aso/05_release.ipynb
        - solvers/aso/06_heuristics.ipynb
        - solvers/aso/07_solver.ipynb
        - solvers/aso/08_results.ipynb
    - part: "OHD-SVM"
      chapters:
        - solvers/02_ohd.ipynb
        - subproblems/01_newton.ipynb
    - part: "Regression and the ν variants"
      chapters:
        - theory/09_regression.ipynb
        - theory/10_two_sums.ipynb
        - theory/11_starts.ipynb
        - theory/12_nu.ipynb
        - theory/13_squared.ipynb
    - part: "The linear solver"
      chapters:
        - solvers/linear/01_proximal.ipynb
        - solvers/linear/02_coordinates.ipynb
        - solvers/linear/03_comparison.ipynb
    - part: "Online learning"
      chapters:
        - solvers/online/01_margin_set.ipynb
        - solvers/online/02_path.ipynb
        - solvers/online/03_norma.ipynb
    - part: "Many classes, judging and searching"
      chapters:
        - estimators/01_one_vs_one.ipynb
        - estimators/02_probability.ipynb
        - selection/01_bounds.ipynb
        - selection/02_report.ipynb
        - selection/03_paths.ipynb
    - part: "Making it fast: the CPU"
      chapters:
        - engine.ipynb
        - machine/01_jit.ipynb
        - machine/02_vectors.ipynb
        - machine/03_threads.ipynb
        - machine/04_smallest.ipynb
        - kernels/01_gram.ipynb
        - kernels/02_points.ipynb
        - kernels/03_sweep.ipynb
        - kernels/04_dense.ipynb
        - kernels/05_sparse.ipynb
        - kernels/06_binary.ipynb
        - kernels/07_rounding.ipynb
        - kernels/08_compiled.ipynb
        - kernels/09_integer_sweep.ipynb
        - kernels/10_integer.ipynb
        - kernels/11_inverted_index.ipynb
        - kernels/12_supplied.ipynb
        - kernels/13_precomputed.ipynb
        - kernels/14_choice.ipynb
        - kernels/15_cache.ipynb
        - kernels/16_stored.ipynb
        - kernels/17_lazy.ipynb
        - kernels/18_repeated.ipynb
        - kernels/19_signs.ipynb
        - kernels/20_prediction.ipynb
        - kernels/21_shifted.ipynb
        - kernels/22_design.ipynb
        - subproblems/02_subproblem.ipynb
        - subproblems/03_kernel_rows.ipynb
        - subproblems/04_smo.ipynb
        - subproblems/05_momentum.ipynb
        - subproblems/06_smo_newton.ipynb
        - subproblems/07_optimality.ipynb
        - subproblems/08_cholesky.ipynb
        - backends/01_protocol.ipynb
        - backends/cpu/01_gradient.ipynb
        - backends/cpu/02_precision.ipynb
        - backends/cpu/03_shrinking.ipynb
        - backends/cpu/04_ranking.ipynb
        - backends/cpu/05_backend.ipynb
        - training/01_batch.ipynb
        - training/02_duplicates.ipynb
        - training/03_round.ipynb
        - training/04_small.ipynb
        - training/05_schedule.ipynb
        - training/06_large.ipynb
        - training/07_trainer.ipynb
        - solvers/linear/04_iterate.ipynb
        - solvers/linear/05_system.ipynb
        - solvers/linear/06_newton.ipynb
        - solvers/linear/07_rounds.ipynb
        - solvers/linear/08_run.ipynb
        - training/08_linear.ipynb
    - part: "Making it fast: the graphics card"
      chapters:
        - backends/cuda/01_device.ipynb
        - backends/cuda/02_kernel_rows.ipynb
        - backends/cuda/03_cache.ipynb
        - backends/cuda/04_smo.ipynb
        - backends/cuda/05_aso.ipynb
        - backends/cuda/06_backend.ipynb
        - backends/cuda/07_checks.ipynb
        - training/09_gpu.ipynb
    - part: "Making it fast: the cluster"
      chapters:
        - backends/dask/01_encoding.ipynb
        - backends/dask/02_shard.ipynb
        - backends/dask/03_workers.ipynb
        - backends/dask/04_actor.ipynb
        - backends/dask/05_cluster.ipynb
        - backends/dask/06_gradient.ipynb
        - backends/dask/07_backend.ipynb
        - training/10_cluster.ipynb
        - backends/dask/08_costs.ipynb
  appendices:
    - part: "Guides"
      chapters:
        - {part: guides/own_data.ipynb, chapters: []}
        - {part: guides/parameters.ipynb, chapters: []}
        - {part: solvers/index.ipynb, chapters: []}
        - {part: guides/sklearn.ipynb, chapters: []}
        - {part: guides/libsvm.ipynb, chapters: []}
        - {part: guides/deployment.ipynb, chapters: []}
        - {part: guides/streams.ipynb, chapters: []}
        - {part: guides/gpu.ipynb, chapters: []}
        - {part: guides/cluster.ipynb, chapters: []}
    - part: "Reference"
      chapters:
        - {part: notation.ipynb, chapters: []}
        - {part: glossary.ipynb, chapters: []}
        - {part: references.ipynb, chapters: []}
        - {part: sources.ipynb, chapters: []}
        - {part: benchmarks.ipynb, chapters: []}
        - {part: guides/limits.ipynb, chapters: []}
        - {part: guides/command_line.ipynb, chapters: []}
        - {part: guides/formats.ipynb, chapters: []}
        - {part: guides/api.ipynb, chapters: []}
    - part: "Source: the machine"
      chapters:
        - {part: machine/05_cache.ipynb, chapters: []}
        - {part: machine/06_lowering.ipynb, chapters: []}
        - {part: machine/07_pipeline.ipynb, chapters: []}
        - {part: machine/08_references.ipynb, chapters: []}
        - {part: machine/09_arrays.ipynb, chapters: []}
        - {part: machine/10_memory.ipynb, chapters: []}
        - {part: machine/11_release.ipynb, chapters: []}
    - part: "Source: solvers"
      chapters:
        - {part: solvers/03_solver.ipynb, chapters: []}
        - {part: solvers/classical/14_whole_matrix.ipynb, chapters: []}
        - {part: solvers/linear/09_solver.ipynb, chapters: []}
    - part: "Source: estimators"
      chapters:
        - {part: estimators/03_inputs.ipynb, chapters: []}
        - {part: estimators/04_base.ipynb, chapters: []}
        - {part: estimators/05_parameters.ipynb, chapters: []}
        - {part: estimators/06_progress.ipynb, chapters: []}
        - {part: estimators/07_decisions.ipynb, chapters: []}
        - {part: estimators/08_weights.ipynb, chapters: []}
        - {part: estimators/09_model.ipynb, chapters: []}
        - {part: estimators/10_fitting.ipynb, chapters: []}
        - {part: estimators/11_classifier.ipynb, chapters: []}
        - {part: estimators/12_svc.ipynb, chapters: []}
        - {part: estimators/13_convert.ipynb, chapters: []}
        - {part: estimators/14_incremental.ipynb, chapters: []}
        - {part: estimators/15_stream.ipynb, chapters: []}
        - {part: estimators/16_norma.ipynb, chapters: []}
        - {part: estimators/17_nu_svc.ipynb, chapters: []}
        - {part: estimators/18_single.ipynb, chapters: []}
        - {part: estimators/19_svr.ipynb, chapters: []}
        - {part: estimators/20_one_class.ipynb, chapters: []}
        - {part: estimators/21_linear_model.ipynb, chapters: []}
        - {part: estimators/22_linear_svc.ipynb, chapters: []}
        - {part: estimators/23_linear_svr.ipynb, chapters: []}
        - {part: estimators/24_cluster.ipynb, chapters: []}
        - {part: estimators/25_patch.ipynb, chapters: []}
    - part: "Source: searching"
      chapters:
        - {part: selection/index.ipynb, chapters: []}
        - {part: selection/04_folds.ipynb, chapters: []}
        - {part: selection/05_search.ipynb, chapters: []}
        - {part: selection/06_svc_search.ipynb, chapters: []}
        - {part: selection/07_svr_search.ipynb, chapters: []}
        - {part: selection/08_budget.ipynb, chapters: []}
    - part: "Source: files"
      chapters:
        - {part: io/index.ipynb, chapters: []}
        - {part: io/01_text.ipynb, chapters: []}
        - {part: io/02_cells.ipynb, chapters: []}
        - {part: io/03_sparse.ipynb, chapters: []}
        - {part: io/04_layout.ipynb, chapters: []}
        - {part: io/05_blocks.ipynb, chapters: []}
        - {part: io/06_columns.ipynb, chapters: []}
        - {part: io/07_formats.ipynb, chapters: []}
        - {part: io/08_table.ipynb, chapters: []}
        - {part: io/09_data.ipynb, chapters: []}
        - {part: io/10_frames.ipynb, chapters: []}
        - {part: io/11_encoder.ipynb, chapters: []}
        - {part: io/12_atomic.ipynb, chapters: []}
        - {part: io/13_scaling.ipynb, chapters: []}
        - {part: io/14_archive.ipynb, chapters: []}
        - {part: io/15_native.ipynb, chapters: []}
        - {part: io/16_libsvm.ipynb, chapters: []}
        - {part: io/17_models.ipynb, chapters: []}
        - {part: io/18_conversion.ipynb, chapters: []}
    - part: "Source: tables"
      chapters:
        - {part: tables/index.ipynb, chapters: []}
        - {part: tables/01_kinds.ipynb, chapters: []}
        - {part: tables/02_label.ipynb, chapters: []}
        - {part: tables/03_task.ipynb, chapters: []}
        - {part: tables/04_examples.ipynb, chapters: []}
        - {part: tables/05_fit.ipynb, chapters: []}
    - part: "Source: the command line"
      chapters:
        - {part: cli/01_options.ipynb, chapters: []}
        - {part: cli/02_files.ipynb, chapters: []}
        - {part: cli/03_predict.ipynb, chapters: []}
        - {part: cli/04_doubts.ipynb, chapters: []}
        - {part: cli/05_train.ipynb, chapters: []}
        - {part: cli/06_scale.ipynb, chapters: []}
        - {part: cli/07_grid.ipynb, chapters: []}
        - {part: cli/08_fit.ipynb, chapters: []}
        - {part: cli/09_compile.ipynb, chapters: []}
        - {part: cli/10_run.ipynb, chapters: []}
        - {part: cli/11_main.ipynb, chapters: []}
        - {part: cli/12_module.ipynb, chapters: []}
    - part: "Source: plots and widgets"
      chapters:
        - {part: viz/index.ipynb, chapters: []}
        - {part: viz/01_figures.ipynb, chapters: []}
        - {part: viz/02_frame.ipynb, chapters: []}
        - {part: viz/03_model.ipynb, chapters: []}
        - {part: viz/04_steps.ipynb, chapters: []}
        - {part: viz/05_subproblem.ipynb, chapters: []}
        - {part: viz/06_convergence.ipynb, chapters: []}
        - {part: viz/07_race.ipynb, chapters: []}
        - {part: viz/08_stream.ipynb, chapters: []}
        - {part: viz/09_tradeoffs.ipynb, chapters: []}
        - {part: viz/10_search.ipynb, chapters: []}
    - part: "Source: data sets"
      chapters:
        - {part: datasets/index.ipynb, chapters: []}
        - {part: datasets/01_readers.ipynb, chapters: []}
        - {part: datasets/02_files.ipynb, chapters: []}
        - {part: datasets/03_workloads.ipynb, chapters: []}
        - {part: datasets/04_pictures.ipynb, chapters: []}
