# The stages of training. `bluelight train` runs those that are out of date, and so does `dvc repro`.
# Each stage depends on data/versions/<stage>.json. Bluelight rewrites that file when the stage's code changes, or when
# a run overrides its params, so that DVC runs the stage again.
vars:
  - data/months.yaml

stages:
  network:
    cmd: bluelight stage network
    deps: [data/roads, data/versions/network.json]
    params: [network]
    outs: [data/network.npz]

  validate:
    foreach: ${months}
    do:
      cmd: bluelight stage validate ${item}
      deps:
        - data/months/${item}.parquet
        - data/network.npz
        - expectations
        - data/versions/validate.json
      params: [validation]
      outs:
        - data/valid/${item}.parquet
        - data/quarantine/${item}.csv
        - data/funnel/${item}.validate.json

  clean:
    foreach: ${months}
    do:
      cmd: bluelight stage clean ${item}
      deps:
        - data/valid/${item}.parquet
        - data/places
        - data/network.npz
        - data/versions/clean.json
      params: [selection, cleaning]
      outs:
        - data/clean/${item}.parquet
        - data/journeys/${item}.parquet
        - data/movements/${item}.parquet
        - data/funnel/${item}.clean.json
        - data/funnel/${item}.cut.parquet

  check:
    cmd: bluelight stage check
    deps: [data/journeys, data/months.yaml, expectations, data/versions/check.json]
    outs: [data/journey_checks.json]

  match:
    foreach: ${months}
    do:
      cmd: bluelight stage match ${item}
      deps:
        - data/clean/${item}.parquet
        - data/journeys/${item}.parquet
        - data/network.npz
        - data/versions/match.json
      params: [timezone, cleaning, matching]
      outs:
        - data/matched/${item}

  responses:
    cmd: bluelight stage responses
    deps: [data/response_months, data/places, data/network.npz, expectations, data/versions/responses.json]
    params: [validation, selection]
    outs: [data/valid_responses, data/quarantine/responses.csv]

  split:
    cmd: bluelight stage split
    deps:
      - data/matched
      - data/valid_responses
      - data/journey_checks.json
      - data/months.yaml
      - data/network.npz
      - data/versions/split.json
    params: [timezone, seed, training]
    outs: [data/training, data/held_out]

  tune:
    cmd: bluelight stage tune
    deps: [data/training, data/network.npz, data/versions/tune.json]
    params: [seed, speeds, tuning]
    outs: [data/trials.csv]

  fit:
    cmd: bluelight stage fit
    deps: [data/training, data/trials.csv, data/network.npz, data/versions/fit.json]
    params: [timezone, seed, speeds, routing, tuning, best]
    outs: [data/model]

  evaluate:
    cmd: bluelight stage evaluate
    deps: [data/model, data/training, data/held_out, data/versions/evaluate.json]
    params: [seed]
    outs: [data/results.parquet, data/scores.json]

  summarise:
    cmd: bluelight stage summarise
    deps: [data/results.parquet, data/scores.json, data/versions/summarise.json]
    metrics:
      - data/metrics.json: {cache: false}
    plots:
      - data/plots/methods.csv: {cache: false, template: bar_horizontal_sorted, x: mae_s, y: method}
      - data/plots/hours.csv: {cache: false, x: hour, y: mae_s}
      - data/plots/distances.csv: {cache: false, x: median_km, y: mae_s}

  refit:
    cmd: bluelight stage refit
    deps: [data/model, data/training, data/held_out, data/trials.csv, data/network.npz, data/versions/refit.json]
    params: [timezone, seed, training, speeds, routing, tuning, best]
    outs: [data/refit]
