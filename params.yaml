# Bluelight's only configuration. A key that is left out takes the value shown here.

timezone: UTC  # for hours of the week, and for stamps with no offset
seed: 0

network:
  crs: null  # a projection in metres, such as EPSG:27700; null centres one on the roads
  busways: true
  # The rest is for GIS layers and link tables.
  source_crs: null  # for a file that states no projection; a link table is otherwise in degrees
  layer: null
  columns: {}  # of geometry, road_type, one_way, name, from_node, to_node, speed_limit_kmh: the file's heading
  road_types: {}  # the file's term: one of the nine types under speeds, or none to leave it out
  join_within_m: 0.5  # without node ids, ends this close meet

avls:  # what a log cannot say about itself
  columns: {}  # our name: the file's heading, such as {time: Reported At}
  encoding: null  # for a file that is neither UTF-8 nor UTF-16, such as cp1250
  date_order: null  # day-first or month-first, for dates such as 03/04/2024
  decimal: null  # "." or ",", for amounts such as 1,234
  speed_unit: null  # mph, km/h or m/s, for a column that is just "speed"
  crs: null  # of easting and northing, such as EPSG:27700

validation:  # each expectation's own allowed share is its `mostly`, in expectations/
  max_quarantined_share: 0.1

selection:  # case and punctuation are ignored; an empty list selects everything
  shape: auto  # or incidents, trace, missions; auto goes by the columns
  vehicle_types: [AEU, FRU]
  statuses: [en_route]
  categories: [A, R1, R2, red_1, red_2, cat_a]
  split_gap_s: 1800  # a longer silence begins a new journey
  stop_s: 120  # in a log with no status and no incident, a longer stop ends a journey
  scene_s: 300  # where a log does not say when the vehicle arrived, the first longer stop is the scene
  siren_on: ["1", "true", "on", "yes", "y"]  # [] ignores the siren column
  mission_min_pings: 3  # Rosenberg and Wiklund, 4.2
  mission_lead_in_m: 500  # this much of a mission counts in its time, but teaches no speed

cleaning:  # Poulton 2019, Algorithm 1 and Table 5.3
  min_interval_s: 10
  min_distance_m: 25
  max_speed_mph: 80
  too_fast: drop-fix  # drop-journey is the thesis's rule: nothing is learned from a journey with such a step
  min_fixes: 4  # a journey with fewer teaches its whole time, but no route or speed
  skip_fixes: 2  # left out of speeds, but not of the journey's time; fewer where fixes are over 15 s apart

matching:
  method: hmm  # or hmm-thesis, particle-1, particle-2, snap
  estimate: false  # measure the emission and transition parameters from each month's own fixes
  radius_m: 50
  gps_error_m: 6
  detour_scale_m: 25  # a route this much longer is e times less likely
  max_speed_mph: 125  # faster than this, two fixes are joined only in a journey that keeps up such a speed
  max_gap_s: 120  # a longer gap is bridged only if the timing fits, and teaches no speed; a slow feed gets half as much again
  contraflow: true  # allow driving against a one-way, at a penalty
  thesis:  # for hmm-thesis and the particle filters: Poulton 2019, Tables 5.2 and 5.3
    transition_rate_per_m: 0.0168
    emission_by_metre: null  # densities of the distance to the road; null uses Eq 5.2
    max_heading_error_deg: 120
    max_candidates: 100
    particles: 2000
    perturbation_m: 20
    resample_below: 0.9
    resample_share: 0.8

training:
  max_months: 12  # of history before the held-out month; this bounds memory
  max_journeys: 100000  # drawn from those months for tuning, the corrections and `best`

speeds:
  metric_2_mph:  # the London Ambulance Service's, from Poulton 2019, Table 6.1
    motorway: 35
    a_road: 29
    b_road: 24
    minor_road: 19
    local_street: 14
    alley: 3
    pedestrianised: 2
    private_public: 5
    private_restricted: 5
  junction_delay_s: 2.5
  cell_m: 500  # of Metrics III and IV
  min_metres: 10000  # a cell with less driven borrows from the rings around it; 1 is the thesis's rule
  min_passes: 3  # a link driven less often in that hour takes Metric IV; 0.01 is the thesis's rule

routing:
  max_snap_m: 250  # a query with an end further from a connected road is refused
  turnout_s: null  # in the ETA of a vehicle at rest; null measures it from the logs

tuning:
  tuner: nelder-mead  # or cpso, tpe, cma-es
  form: blrcm  # or rosenberg-linear, rosenberg-sum, rosenberg-product
  objective: irlf  # or position
  evaluations: 300
  journeys: 1000
  min_links: 20
  ahead_s: 60  # for the position objective
  cpso:
    particles: 20
    social_weight: 0.1
    mutation: 0  # SD of the winners' mutation, as a share of each parameter's range

best:
  half_life_days: 120  # a journey this much older counts half
  burst_damping: 0  # 0 counts every journey alike; 1 caps every day at twice the usual day's weight
  route_steps: 150  # the most steps of learning route choice; 0 keeps the tuned form
  snap_slack_m: 30  # a trip may start or end on a road this much further off than the nearest
  pooling_s: 120  # seconds of driving at which a link's own speed counts as much as its cell's
  trees: 150  # of the boosted correction; 0 leaves one factor
  folds: 5

gate:
  approval: automatic  # manual waits for `bluelight promote`
  min_journeys: 50  # fewer refuses the challenger; a smaller slice is not judged
  confidence: 0.95
  tolerance: 0.01  # worse by less than this share of the champion's MAE is not worse

drift:  # the change that is flagged, as a share of the baseline
  journeys: 0.3
  fix_interval_s: 0.2
  road_distance_m: 0.3
  match_rate: 0.1
  speed_mph: 0.1
  champion_mae_s: 0.2

report:
  label: null  # shown on the report and the run
  centre_lat_lon: null  # null takes the middle of the journeys
  districts: null  # a GeoJSON file of named polygons
  log_journeys: false  # true puts single journeys, and so patients' addresses, in MLflow

tracking:  # MLFLOW_TRACKING_URI, if set, replaces mlruns/
  experiment: bluelight
  model_name: bluelight
  push: true  # to the default DVC remote, if one is set
  webhook: null  # a URL that gets JSON on a failure or a refusal

schedule:  # PREFECT_API_URL, if set, replaces the server on this port
  cron: "0 3 2 * *"
  timezone: null  # null takes the workspace's
  port: 4200
  inbox: inbox
  settle_s: 10  # a file changed more recently than this is still being written

cluster:
  scheduler: null  # a Dask scheduler's address, for matching and tuning; needs the dask extra

simulation:
  replications: 5
  seed: 0
  target_a_s: 480  # from the call to the first arrival
  target_c_s: 1200
  call_handling_s: 90  # before a vehicle can be sent
  turnout_s: null  # before a parked vehicle moves; null takes the model's own, or 30 if it has none
  category_a_share: 0.45  # of calls that have no category
  category_a: [A, R1, R2, red_1, red_2, cat_a]
  vehicles_to_a: 2
  conveyed_share: 0.75  # of calls that do not say
  divert_saving_s: 60  # divert from Category C if this much quicker than any free vehicle; null never diverts
  travel_noise: 0.2  # SD of the log of each call's pace
  ambulance_type: AEU  # the model's names for them
  car_type: FRU
