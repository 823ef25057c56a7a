# Bluelight's only configuration. A key that is left out takes its default, which is the value that ships here.
# "The thesis" is Poulton 2019. docs/architecture.md has a glossary, and lists the papers.

timezone: UTC  # for the hour of the week, and for timestamps with no UTC offset
seed: 0  # for every random choice in training

network:  # how the road file is read; see docs/your-data.md
  crs: null  # the projection to work in, in metres, such as EPSG:27700; null centres one on the roads
  busways: true  # whether vehicles may use OpenStreetMap's bus-only roads
  # The keys below apply only to GIS layers and link tables.
  source_crs: null  # the file's own projection, if it states none; null reads a link table as degrees
  layer: null  # the layer to read, if the file has several
  columns: {}  # the file's headings for geometry, road_type, one_way, name, from_node, to_node, from_level, to_level, speed_limit_kmh
  road_types: {}  # maps each of the file's road classes to a type under speeds, or to none to leave it out
  one_way_codes: {}  # maps each of the file's one-way codes to along (the line), against, both or closed
  join_within_m: 0.5  # if the file has no node ids, line ends this close are joined

avls:  # how logs from the automatic vehicle location system, and other tables, are read
  columns: {}  # the file's heading for each of Bluelight's columns, such as {time: Reported At}
  encoding: null  # for a file that is neither UTF-8 nor UTF-16, such as cp1250
  date_order: null  # day-first or month-first, for dates such as 03/04/2024
  decimal: null  # "." or ",", for amounts such as 1,234
  speed_unit: null  # mph, km/h, m/s or knots, for a column named just "speed"
  crs: null  # the projection of eastings and northings, such as EPSG:27700

validation:  # each expectation in expectations/ also has a limit of its own, named `mostly`
  max_quarantined_share: 0.1  # a month with a larger share of bad rows stops the run

selection:  # which rows are blue-light journeys; see docs/journeys.md
  # Only vehicle_types and categories apply to responses; see docs/responses.md.
  shape: auto  # or incidents, trace, missions; auto decides from the log's columns
  # In the next three lists, case and punctuation are ignored, and [] selects everything.
  vehicle_types: [AEU, FRU]  # London's ambulance emergency units and fast response units
  statuses: [en_route]
  categories: [A, R1, R2, red_1, red_2, cat_a]  # of the call
  split_gap_s: 1800  # a longer silence begins a new journey
  stop_s: 120  # in a log with no status and no incident ids, a longer stop ends a journey
  scene_s: 300  # if the log does not say when the vehicle arrived, the first longer stop is the scene
  siren_on: ["1", "true", "on", "yes", "y"]  # the values that mean on; [] ignores the siren column
  mission_min_pings: 3  # a mission with fewer fixes is dropped (Rosenberg and Wiklund, 4.2)
  mission_lead_in_m: 500  # no speed is learned from a mission's first metres, but they count in its time

cleaning:  # the thesis's Algorithm 1 and Table 5.3; see docs/journeys.md
  min_interval_s: 10  # a fix that follows sooner is dropped
  min_distance_m: 25  # a fix that has moved less counts as standing still
  max_speed_mph: 80  # a fix that could be reached only at a higher speed is too fast
  too_fast: drop-fix  # or drop-journey, the thesis's rule, which learns nothing from a journey with such a fix
  min_fixes: 4  # from a journey with fewer, only the total time is learned
  skip_fixes: 2  # no speed is learned from this many first steps, or from fewer if fixes are over 15 s apart

matching:  # how fixes are matched to roads; see docs/matching.md
  method: hmm  # a hidden Markov model; or hmm-thesis, particle-1, particle-2, snap
  estimate: false  # true measures the GPS error and the detour scale from each month's own fixes
  radius_m: 50  # how far from a fix its road may be
  gps_error_m: 6  # the typical distance from a fix to its road
  detour_scale_m: 25  # a route that is this much longer is e (2.718) times less likely
  max_speed_mph: 125  # two fixes are joined at a higher speed only in a journey that keeps up such a speed
  max_gap_s: 120  # a longer silence is a gap, from which no speed is learned; a slow feed is allowed up to 50% more
  contraflow: true  # whether a route may run the wrong way along a one-way street, at an extra cost
  thesis:  # for hmm-thesis and the particle filters, from the thesis's Tables 5.2 and 5.3
    transition_rate_per_m: 0.0168  # how fast a route becomes less likely with each metre of detour
    emission_by_metre: null  # a histogram of the distance from fix to road, by metre; null uses the thesis's Eq 5.2
    max_heading_error_deg: 120  # a road further from the fix's heading is ruled out; hmm only makes it less likely
    max_candidates: 100  # the most roads considered for one fix
    particles: 2000  # in each particle filter
    perturbation_m: 20  # the most by which each particle's move is changed at random
    resample_below: 0.9  # particles are resampled when their effective number falls below this share
    resample_share: 0.8  # the share of the particles, likeliest first, that resampling draws from

training:
  max_months: 12  # the most months to learn from, before the held-out month
  max_journeys: 1000000  # the most journeys drawn from those months for `best`; each 100,000 need about 0.3 GB
  refit: true  # once a model is scored, fit it again with the held-out journeys too, and register that one
  max_update_share: 0.25  # if they are at most this share of all journeys, the scored model is updated, which is quicker
  max_refit_shift: 0.2  # if those journeys would move the ETAs by a larger share than this, they wait for the next month

speeds:  # the thesis's Metrics II to V; see docs/models.md
  metric_2_mph:  # the London Ambulance Service's speed for each road type, from the thesis's Table 6.1
    motorway: 35
    a_road: 29
    b_road: 24
    minor_road: 19
    local_street: 14
    alley: 3
    pedestrianised: 2
    private_public: 5
    private_restricted: 5
  junction_delay_s: 2.5  # Metric II adds this to every link
  cell_m: 500  # the width of a grid cell in Metrics III and IV
  min_metres: 10000  # a cell in which less was driven borrows from the cells around it; 1 is the thesis's rule
  min_passes: 3  # a link driven less often in an hour of the week takes Metric IV's speed; 0.01 is the thesis's rule

routing:
  max_snap_m: 250  # a query with an end further than this from a connected road gets no answer
  off_road_mph: 3  # the speed between an end and its road, beyond the first 25 m; null makes that way take no time
  turnout_s: null  # the time that a vehicle at rest takes to set off; null measures it from the logs
  learn_one_ways: true  # whether routes may go against a one-way street that crews regularly drive both ways
  holidays: auto  # whose public holidays count as Sundays: the time zone's country, a code such as GB-SCT, or none

tuning:  # how route choice is fitted to the routes driven; see docs/models.md
  tuner: nelder-mead  # or cpso, tpe, cma-es
  form: blrcm  # the blue light route choice model; or rosenberg-linear, rosenberg-sum, rosenberg-product
  objective: irlf  # the incorrect road length fraction; or position
  evaluations: 300  # the most trials
  journeys: 1000  # the most journeys on which each trial is scored
  min_links: 20  # journeys with fewer links are used only if there are too few longer ones
  ahead_s: 60  # the position objective compares positions this long after the vehicle sets off
  cpso:  # the competitive particle swarm
    particles: 20  # an even number, since they compete in pairs
    social_weight: 0.1  # how strongly the loser of each pair is pulled towards the swarm's centre
    mutation: 0  # the standard deviation of each winner's random move, as a share of the parameter's range

best:  # the default method; see docs/models.md
  half_life_days: 120  # a journey that is this much older counts half as much
  route_steps: 300  # the most steps of learning route choice; 0 keeps the tuned costs
  snap_slack_m: 30  # a route may start or end on a road that is this much further away than the nearest
  pooling_s: 120  # the larger this is, the more data it takes for a place's speed to differ from its neighbours'
  trees: 300  # the most boosted trees that correct a route's time; 0 corrects every route by one factor
  folds: 5  # the trees learn from routes timed by speeds from the other folds; from 40,000 journeys, at most 3 are used

gate:  # decides whether a new model replaces the champion; see docs/gate.md
  approval: automatic  # or manual, which waits for `bluelight promote`
  min_journeys: 50  # with fewer, the verdict is undecided; a vehicle type or time band with fewer is not judged
  confidence: 0.95  # how sure the gate must be before it calls the new model worse, or no worse
  margin: 0.05  # to pass, its mean absolute error must be proved less than this share above the champion's
  tolerance: 0.01  # it is refused if that error is proved more than this share above the champion's
  route_margin: 0.1  # its routes' error must be proved less than this share above the champion's
  coverage_margin: 0.05  # the share of times in p10 to p90 may be this much further from 0.8 than the champion's
  unanswered_margin: 0.02  # the share of queries with no answer may be this much above the champion's

drift:  # the report and the webhook flag a measure that differs from earlier months by more than this share
  journeys: 0.3  # their number
  fix_interval_s: 0.2  # the median time between fixes
  road_distance_m: 0.3  # the median distance from fix to road
  match_rate: 0.1  # the share of journeys that are matched from end to end
  speed_mph: 0.1  # the mean speed
  champion_mae_s: 0.2  # the champion's mean absolute error, against its error when it was registered

report:
  label: null  # a note to show on the report and on the MLflow run
  centre_lat_lon: null  # the city centre, as [lat, lon]; null takes the middle of the journeys
  districts: null  # a GeoJSON file of named polygons, for errors by district
  log_journeys: false  # true puts single journeys, and so patients' addresses, in MLflow

tracking:  # runs go to mlruns/, unless MLFLOW_TRACKING_URI is set
  experiment: bluelight  # planning runs go to this name with -planning added
  model_name: bluelight  # in MLflow's registry
  push: true  # whether each run pushes its data to the default DVC remote, if there is one
  webhook: null  # a URL that is sent JSON when something needs attention; see docs/alerts.md
  webhook_format: auto  # slack, teams or json; auto goes by the URL

schedule:  # for `bluelight schedule`; see docs/operations.md
  cron: "0 3 2 * *"  # 03:00 on the 2nd of each month
  timezone: null  # for the cron line; null takes the workspace's time zone
  port: 4200  # of the Prefect server that is started, unless PREFECT_API_URL names another
  inbox: inbox  # every training run first ingests the files in this folder
  settle_s: 10  # a file in the inbox is taken only once it has not changed for this long
  max_silence_days: 28  # a run that finds no newer rows raises an alert if the newest is this old
  max_days_between_runs: 35  # `status` reports a problem if no run has ended for longer

retention:  # see docs/privacy.md
  months: null  # `train` purges a month's positions once this many whole months have passed since it ended; null keeps them

cluster:
  scheduler: null  # a Dask scheduler's address, for matching, tuning, fitting and simulation; needs the dask extra

simulation:  # Category A calls are the urgent ones, and all others are Category C; see docs/simulation.md
  replications: 5  # how often each scenario is run, with different random draws
  seed: 0
  target_a_s: 480  # the target time from a Category A call to the first arrival
  target_c_s: 1200  # the same for Category C
  call_handling_s: 90  # the time from a call until a vehicle can be sent
  turnout_s: null  # the time that a parked vehicle takes to set off; null takes the model's own, or 30 if it has none
  category_a_share: 0.45  # among calls that have no category
  category_a: [A, R1, R2, red_1, red_2, cat_a]  # the codes that mean Category A
  vehicles_to_a: 2  # how many vehicles a Category A call gets: 1 or 2
  conveyed_share: 0.75  # the share of patients taken to hospital, among calls that do not say
  divert_saving_s: 60  # a vehicle is diverted from Category C to A if that saves this much; null never diverts
  travel_noise: null  # the standard deviation of the log of each call's travel times; null takes the model's own spread, or 0.2
  to_hospital_factor: null  # a drive to hospital over a blue-light one, in time; null learns it from the logs, or takes 1.3
  return_factor: null  # the same for a drive to a station or standby point
  ambulance_type: AEU  # the model's vehicle type for an ambulance
  car_type: FRU  # the model's vehicle type for a car
