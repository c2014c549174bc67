"""Measuring a method's error rates on a cohort.

    cohort = extract_cohort(read_manifest(path), {name: method})  # cohort.py: features, once
    folds = plan_folds(cohort.samples, ["1"], ["2"])              # protocol.py: who does what
    outcome = run_folds(method, name, folds)                      # runner.py: every attempt
    figures = summarise(outcome)                                  # metrics.py: the rates

tables.py, plots.py and report.py show the figures.
"""
