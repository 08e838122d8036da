export of Alternatives has layer run_7_edge_load with: [run_id, edge_id, forward, source, target, load,
  share, cost, length_m, name, class]
export of Alternatives has layer run_7_endpoints with: [run_id, role, vertex_id, snap_m]
export of Alternatives has layer run_7_paths with: [run_id, path_index, name, cost, length_m, stretch,
  overlap, vertices, edges, forward]
export of Alternatives has layer run_7_shortest_path with: [run_id, path_index, cost, length_m]
export of Balance has layer balance_1_edges with: [balance_id, edge_id, forward, source, target, name,
  class, cost, capacity, flow, volume_capacity, travel_time, flow_before, volume_capacity_before, travel_time_before]
export of Balance has layer balance_1_routes with: [balance_id, origin, destination, run_id, path_index,
  trips, travel_time, cost, stretch, vertices, edges, forward]
export of Run has layer run_1_edge_load with: [run_id, edge_id, forward, source, target, load, share,
  cost, length_m, name, class]
export of Run has layer run_1_endpoints with: [run_id, role, vertex_id, snap_m]
export of Run has layer run_1_paths with: [run_id, path_index, cost, length_m, stretch, vertices, edges,
  forward]
export of Run has layer run_1_shortest_path with: [run_id, path_index, cost, length_m]
export of Study has layer study_1_edge_load with: [study_id, pair_index, label, run_id, edge_id, forward,
  source, target, load, share, cost, length_m, name, class]
export of Study has layer study_1_endpoints with: [study_id, pair_index, label, run_id, role, vertex_id,
  snap_m]
export of Study has layer study_1_paths with: [study_id, pair_index, label, run_id, path_index, cost,
  length_m, stretch, vertices, edges, forward]
export of Study has layer study_1_shortest_path with: [study_id, pair_index, label, run_id, path_index,
  cost, length_m]
pathdiv alternatives prints: [ceiling_reached, engine, k, method, metrics, metrics.distinct_paths, metrics.diversity,
  metrics.entropy, metrics.mean_cost, metrics.path_count, metrics.redundancy, metrics.shortest_cost, metrics.stretch,
  network, note, parameters, parameters.local_optimality, parameters.max_overlap, parameters.max_stretch,
  paths, paths.cost, paths.edges, paths.length_m, paths.name, paths.overlap, paths.stretch, paths.vertices,
  run_id, seed, source, source_snap_m, target, target_snap_m, waypoints]
pathdiv alternatives requires: [--from, --to, argument 1]
pathdiv alternatives takes: [--from VALUE, --to VALUE, -k VALUE, --k VALUE, -k=3, --max-stretch VALUE,
  --max-stretch=1.3, --max-overlap VALUE, --max-overlap=0.7, --local-optimality VALUE, --local-optimality=0.1,
  --via VALUE, --avoid VALUE, --costs VALUE, --max-snap VALUE, --max-snap=1000, --engine VALUE, --engine=pgrouting,
  --map VALUE, --dsn VALUE, --timeout VALUE, --json, -h, --help, argument 1]
pathdiv balance prints: [balance_id, converged, cost_unit, engine, files, gap, lower_bound, network, objective,
  pairs, parameters, parameters.bpr_b, parameters.bpr_power, parameters.capacity_factor, parameters.gap,
  parameters.lane_capacity, parameters.max_rounds, parameters.max_snap_m, parameters.max_stretch, rounds,
  routed_trips, total_travel_time, total_travel_time_before, unrouted, unrouted.demand_row, unrouted.destination,
  unrouted.origin, unrouted.reason, unrouted.trips, unrouted_trips]
pathdiv balance requires: [--demand, argument 1]
pathdiv balance takes: [--demand VALUE, --objective VALUE, --objective=system, --max-stretch VALUE, --gap
    VALUE, --gap=0.0001, --max-rounds VALUE, --max-rounds=100, --out VALUE, --method VALUE, -k VALUE,
  --k VALUE, --p VALUE, --delta VALUE, --tau VALUE, --cumulative, --seed VALUE, --lane-capacity VALUE,
  --capacity-factor VALUE, --capacity-factor=1.0, --bpr-b VALUE, --bpr-power VALUE, --max-snap VALUE,
  --max-snap=1000.0, --engine VALUE, --engine=pgrouting, --dsn VALUE, --timeout VALUE, --json, -h, --help,
  argument 1]
pathdiv balances 1 prints: [balance_id, converged, cost_unit, engine, files, gap, lower_bound, network,
  objective, pairs, parameters, parameters.bpr_b, parameters.bpr_power, parameters.capacity_factor, parameters.gap,
  parameters.lane_capacity, parameters.max_rounds, parameters.max_snap_m, parameters.max_stretch, rounds,
  routed_trips, total_travel_time, total_travel_time_before, unrouted, unrouted.demand_row, unrouted.destination,
  unrouted.origin, unrouted.reason, unrouted.trips, unrouted_trips]
pathdiv balances prints: [balances, balances.balance_id, balances.created_at, balances.gap, balances.network,
  balances.objective, balances.pairs, balances.parameters, balances.parameters.bpr_b, balances.parameters.bpr_power,
  balances.parameters.capacity_factor, balances.parameters.gap, balances.parameters.lane_capacity, balances.parameters.max_rounds,
  balances.parameters.max_snap_m, balances.parameters.max_stretch, balances.rounds, balances.routed_trips,
  balances.total_travel_time, balances.total_travel_time_before, balances.unrouted_trips]
pathdiv balances requires: []
pathdiv balances takes: [--out VALUE, --dsn VALUE, --json, -h, --help, argument 1]
pathdiv demo requires: []
pathdiv demo takes: [--out VALUE, --out=pathdiv-demo, --dsn VALUE, --timeout VALUE, --json, -h, --help,
  argument 1]
pathdiv doctor prints: [findings, findings.found, findings.name, findings.ok, findings.remedy, findings.required,
  ok]
pathdiv doctor requires: []
pathdiv doctor takes: [--dsn VALUE, --json, -h, --help]
pathdiv drop other prints: [dropped, dropped.network]
pathdiv drop requires: []
pathdiv drop takes: [--drop-runs, --run VALUE, --study VALUE, --balance VALUE, --dsn VALUE, --timeout
    VALUE, --json, -h, --help, argument 1]
pathdiv dsn prints: [dsn]
pathdiv dsn requires: []
pathdiv dsn takes: [--dsn VALUE, --json, -h, --help]
pathdiv export prints: [file]
pathdiv export requires: [argument 1, argument 2]
pathdiv export takes: [--layer VALUE, --study, --pair VALUE, --balance, --overwrite, --dsn VALUE, --timeout
    VALUE, --json, -h, --help, argument 1, argument 2]
pathdiv load prints: [attribution, cost_unit, dropped, edge_count, format, guessed_speed_share, kept,
  kept.barriers that block cars, kept.turn restrictions, kept.ways, loaded_at, main_share, name, options,
  options.profile, options.turn_restrictions, sources, sources.bytes, sources.name, sources.sha256, versions,
  versions.osm2pgsql, versions.pathdiv, versions.pgrouting, versions.postgis, versions.postgresql, versions.pyosmium,
  vertex_count, warnings]
pathdiv load requires: [--name, argument 1]
pathdiv load takes: [--name VALUE, --replace, --drop-runs, --clip VALUE, --no-turn-restrictions, --profile
    VALUE, --column VALUE, --crs VALUE, --speed-kmh VALUE, --layer VALUE, --encoding VALUE, --cost-unit
    VALUE, --attribution VALUE, --dsn VALUE, --timeout VALUE, --json, -h, --help, argument 1]
pathdiv networks prints: [networks, networks.cost_unit, networks.edge_count, networks.format, networks.loaded_at,
  networks.name, networks.run_count, networks.vertex_count]
pathdiv networks requires: []
pathdiv networks takes: [--dsn VALUE, --json, -h, --help]
pathdiv psql requires: []
pathdiv psql takes: [--dsn VALUE, --help, argument 1]
pathdiv qgis prints: [file]
pathdiv qgis requires: [--out]
pathdiv qgis takes: [--out VALUE, --run VALUE, --study VALUE, --pair VALUE, --balance VALUE, --overwrite,
  --dsn VALUE, --timeout VALUE, --json, -h, --help]
pathdiv report requires: [--out]
pathdiv report takes: [--out VALUE, --dsn VALUE, --timeout VALUE, --json, -h, --help, argument 1]
pathdiv requires: []
pathdiv route prints: [ceiling_reached, engine, k, method, metrics, metrics.distinct_paths, metrics.diversity,
  metrics.entropy, metrics.mean_cost, metrics.path_count, metrics.redundancy, metrics.shortest_cost, metrics.stretch,
  network, note, parameters, parameters.p, paths, paths.cost, paths.edges, paths.length_m, paths.vertices,
  run_id, seed, source, source_snap_m, target, target_snap_m, waypoints]
pathdiv route requires: [--from, --to, argument 1]
pathdiv route takes: [--from VALUE, --to VALUE, --method VALUE, --method=pp, -k VALUE, --k VALUE, -k=100,
  --p VALUE, --p=0.03, --delta VALUE, --delta=0.1, --tau VALUE, --tau=0.001, --cumulative, --seed VALUE,
  --via VALUE, --avoid VALUE, --costs VALUE, --max-snap VALUE, --max-snap=1000, --engine VALUE, --engine=pgrouting,
  --no-prune, --map VALUE, --dsn VALUE, --timeout VALUE, --json, -h, --help, argument 1]
pathdiv runs prints: [runs, runs.created_at, runs.distinct_paths, runs.diversity, runs.entropy, runs.k,
  runs.mean_cost, runs.method, runs.network, runs.parameters, runs.parameters.cumulative, runs.parameters.delta,
  runs.parameters.local_optimality, runs.parameters.max_overlap, runs.parameters.max_stretch, runs.parameters.p,
  runs.parameters.tau, runs.path_count, runs.redundancy, runs.run_id, runs.seed, runs.shortest_cost, runs.source,
  runs.stretch, runs.target]
pathdiv runs requires: []
pathdiv runs takes: [--dsn VALUE, --json, -h, --help, argument 1]
pathdiv server requires: []
pathdiv server start requires: []
pathdiv server start takes: [--json, -h, --help]
pathdiv server status prints: [dsn, home, log, pid, postgresql, running]
pathdiv server status requires: []
pathdiv server status takes: [--json, -h, --help]
pathdiv server stop requires: []
pathdiv server stop takes: [--json, -h, --help]
pathdiv server takes: [-h, --help]
pathdiv studies prints: [studies, studies.created_at, studies.engine, studies.failed, studies.finished,
  studies.growth_k, studies.k, studies.methods, studies.network, studies.pairs, studies.routed, studies.seed,
  studies.study_id]
pathdiv studies requires: []
pathdiv studies takes: [--dsn VALUE, --json, -h, --help]
pathdiv study prints: [command, created_at, engine, failed_pairs, growth_k, k, methods, methods.label,
  methods.method, methods.parameters, methods.parameters.p, network, network.attribution, network.cost_unit,
  network.edge_count, network.format, network.name, network.options, network.options.profile, network.options.turn_restrictions,
  network.sources, network.sources.bytes, network.sources.name, network.sources.sha256, network.versions,
  network.versions.osm2pgsql, network.versions.pathdiv, network.versions.pgrouting, network.versions.postgis,
  network.versions.postgresql, network.versions.pyosmium, network.vertex_count, pairs, random_pairs, report,
  seed, study_id, summary, summary.distinct_paths, summary.diversity, summary.diversity_high, summary.diversity_low,
  summary.entropy, summary.entropy_high, summary.entropy_low, summary.label, summary.mean_cost, summary.mean_cost_high,
  summary.mean_cost_low, summary.method, summary.method_index, summary.pairs, summary.parameter, summary.redundancy,
  summary.redundancy_high, summary.redundancy_low, summary.shortest_cost, summary.stretch, summary.stretch_high,
  summary.stretch_low, versions, versions.numpy, versions.pathdiv, versions.pgrouting, versions.postgis,
  versions.postgresql, versions.python]
pathdiv study requires: [--out, argument 1]
pathdiv study takes: [--out VALUE, --pairs VALUE, --pairs=25, -k VALUE, -k=100, --growth-k VALUE, --method
    VALUE, --seed VALUE, --engine VALUE, --jobs VALUE, --scheduler VALUE, --max-snap VALUE, --max-snap=1000,
  --resume, --no-resume, --resume=resume, --dsn VALUE, --timeout VALUE, --json, -h, --help, argument 1]
pathdiv takes: [--dsn VALUE, --version, -h, --help]
pathdiv tune prints: [budget, diversity, p, seed, stretch, trials, trials.diversity, trials.entropy, trials.mean_cost,
  trials.p, trials.redundancy, trials.stretch, trials.within_budget]
pathdiv tune requires: [argument 1]
pathdiv tune takes: [--budget VALUE, --budget=10%, --pairs VALUE, --pairs=25, -k VALUE, -k=100, --seed
    VALUE, --engine VALUE, --jobs VALUE, --scheduler VALUE, --max-snap VALUE, --max-snap=1000, --dsn VALUE,
  --timeout VALUE, --json, -h, --help, argument 1]
python Alternatives: [ceiling_reached, created_at, edge_load(), engine, explore(), export(), id, is a
    Run, k, method, metrics, metrics_at(), metrics_by_k(), network, note, overlap(), parameters, paths(),
  plot(), pruned, seed, source, source_snap_m, target, target_snap_m, waypoints]
python Alternatives.edge_load() requires: []
python Alternatives.edge_load() takes: [k=None]
python Alternatives.edge_load() takes in order: [k]
python Alternatives.explore() requires: []
python Alternatives.explore() takes: [k, tiles, k=None, tiles=False]
python Alternatives.export() requires: [path]
python Alternatives.export() takes: [layer, overwrite, layer=None, overwrite=False]
python Alternatives.export() takes in order: [path]
python Alternatives.metrics_at() requires: [k]
python Alternatives.metrics_at() takes in order: [k]
python Alternatives.metrics_by_k() requires: []
python Alternatives.overlap() requires: []
python Alternatives.overlap() takes: [k=None]
python Alternatives.overlap() takes in order: [k]
python Alternatives.paths gives: [path_index, name, cost, length_m, stretch, overlap, vertices, edges,
  forward, geometry]
python Alternatives.paths() requires: []
python Alternatives.paths() takes: [k=None]
python Alternatives.paths() takes in order: [k]
python Alternatives.plot() requires: []
python Alternatives.plot() takes: [ax, k, title, legend, ax=None, k=None, title=None, legend=True]
python Balance: [converged, convergence(), created_at, drop(), edges(), engine, export(), gap, id, lower_bound,
  network, objective, pairs, parameters, plot(), report(), rounds, routed_trips, routes(), total_travel_time,
  total_travel_time_before, unrouted(), unrouted_trips]
python Balance.convergence gives: [round, gap, total_travel_time]
python Balance.convergence() requires: []
python Balance.drop() requires: []
python Balance.edges gives: [edge_id, forward, source, target, name, class, cost, capacity, flow, volume_capacity,
  travel_time, flow_before, volume_capacity_before, travel_time_before, geometry]
python Balance.edges() requires: []
python Balance.export() requires: [path]
python Balance.export() takes: [layer, overwrite, layer=None, overwrite=False]
python Balance.export() takes in order: [path]
python Balance.plot() requires: []
python Balance.report() requires: [folder]
python Balance.report() takes in order: [folder]
python Balance.routes gives: [origin, destination, run_id, path_index, trips, travel_time, cost, stretch,
  vertices, edges, forward, geometry]
python Balance.routes() requires: []
python Balance.unrouted gives: [demand_row, origin, destination, trips, reason]
python Balance.unrouted() requires: []
python CostSession: [add(), current(), k_shortest_paths(), multiply(), randomize(), randomize_all(), round,
  seed, set(), shortest_cost, shortest_path(), total_cost]
python CostSession.add() requires: [edges, amount]
python CostSession.add() takes in order: [edges, amount]
python CostSession.current() requires: [edges]
python CostSession.current() takes in order: [edges]
python CostSession.k_shortest_paths() requires: [k]
python CostSession.k_shortest_paths() takes in order: [k]
python CostSession.multiply() requires: [edges, factor]
python CostSession.multiply() takes in order: [edges, factor]
python CostSession.randomize() requires: [edges, delta, tau]
python CostSession.randomize() takes: [cumulative, cumulative=False]
python CostSession.randomize() takes in order: [edges, delta, tau]
python CostSession.randomize_all() requires: [delta, tau]
python CostSession.randomize_all() takes in order: [delta, tau]
python CostSession.set() requires: [edges, cost]
python CostSession.set() takes in order: [edges, cost]
python CostSession.shortest_path() requires: []
python Database: [__enter__(), balance(), balances(), close(), drop_network(), drop_run(), dsn, engine,
  load(), network(), networks(), run(), runs(), studies(), study(), write_qgis()]
python Database.balance() requires: []
python Database.balance() takes: [balance_id=None]
python Database.balance() takes in order: [balance_id]
python Database.balances gives: [balance_id, network, objective, parameters, pairs, routed_trips, unrouted_trips,
  total_travel_time, total_travel_time_before, gap, rounds, created_at]
python Database.balances() requires: []
python Database.close() requires: []
python Database.drop_network() requires: [name]
python Database.drop_network() takes: [drop_runs, drop_runs=False]
python Database.drop_network() takes in order: [name]
python Database.drop_run() requires: [run_id]
python Database.drop_run() takes in order: [run_id]
python Database.load() requires: [source, name]
python Database.load() takes: [name, replace, drop_runs, turn_restrictions, profile, clip, columns, crs,
  speed_kmh, layer, encoding, cost_unit, attribution, replace=False, drop_runs=False, turn_restrictions=True,
  profile=None, clip=None, columns=None, crs=None, speed_kmh=None, layer=None, encoding=None, cost_unit=None,
  attribution=None]
python Database.load() takes in order: [source]
python Database.network() requires: [name]
python Database.network() takes in order: [name]
python Database.networks gives: [name, format, vertex_count, edge_count, cost_unit, run_count, loaded_at]
python Database.networks() requires: []
python Database.run() requires: [run_id]
python Database.run() takes in order: [run_id]
python Database.runs gives: [run_id, network, method, parameters, k, source, target, path_count, diversity,
  entropy, redundancy, mean_cost, shortest_cost, stretch, distinct_paths, seed, created_at]
python Database.runs() requires: []
python Database.runs() takes: [network=None]
python Database.runs() takes in order: [network]
python Database.studies gives: [study_id, network, k, growth_k, seed, engine, methods, pairs, routed,
  failed, finished, created_at]
python Database.studies() requires: []
python Database.study() requires: []
python Database.study() takes: [study_id=None]
python Database.study() takes in order: [study_id]
python Database.write_qgis() requires: [path]
python Database.write_qgis() takes: [pair, overwrite, result=None, pair=None, overwrite=False]
python Database.write_qgis() takes in order: [path, result]
python DatabaseError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python DisjointPenalization: [is a IterativeStrategy, is a Strategy, method, method=pp-inf, parameters,
  paths(), update()]
python DisjointPenalization() requires: []
python DisjointPenalization.paths() requires: [costs, k]
python DisjointPenalization.paths() takes in order: [costs, k]
python DisjointPenalization.update() requires: [costs, path]
python DisjointPenalization.update() takes in order: [costs, path]
python GraphRandomization: [delta, is a IterativeStrategy, is a Strategy, method, method=gr, parameters,
  paths(), tau, update()]
python GraphRandomization() requires: []
python GraphRandomization() takes: [delta=0.1, tau=0.001]
python GraphRandomization() takes in order: [delta, tau]
python GraphRandomization.paths() requires: [costs, k]
python GraphRandomization.paths() takes in order: [costs, k]
python GraphRandomization.update() requires: [costs, path]
python GraphRandomization.update() takes in order: [costs, path]
python InvalidParameterError: [is a BaseException, is a Exception, is a PathdivError, is a ValueError,
  sqlstate, sqlstate=PD001]
python InvalidPathError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD031]
python IterativeStrategy: [is a Strategy, method, method=IterativeStrategy, parameters, paths(), update()]
python IterativeStrategy() requires: []
python IterativeStrategy.paths() requires: [costs, k]
python IterativeStrategy.paths() takes in order: [costs, k]
python IterativeStrategy.update() requires: [costs, path]
python IterativeStrategy.update() takes in order: [costs, path]
python KShortestPaths: [is a Strategy, method, method=ksp, parameters, paths()]
python KShortestPaths() requires: []
python KShortestPaths.paths() requires: [costs, k]
python KShortestPaths.paths() takes in order: [costs, k]
python LimitExceededError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD002]
python LoadSummary: [attribution, cost_unit, dropped, edge_count, format, guessed_speed_share, kept, loaded_at,
  main_share, name, options, sources, versions, vertex_count, warnings]
python Metrics: [distinct_paths, diversity, entropy, mean_cost, path_count, redundancy, shortest_cost,
  stretch]
python MissingDependencyError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python MissingExtensionError: [is a BaseException, is a DatabaseError, is a Exception, is a PathdivError,
  sqlstate]
python NameTakenError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD011]
python Network: [alternatives(), balance(), edges(), id, insert_paths(), name, plot(), route(), snap(),
  study(), summary, tune(), vertices()]
python Network.alternatives() requires: [source, target]
python Network.alternatives() takes: [max_stretch, max_overlap, local_optimality, engine, waypoints, avoid,
  costs, max_snap_m, k=3, max_stretch=1.3, max_overlap=0.7, local_optimality=0.1, engine='pgrouting',
  waypoints=None, avoid=None, costs=None, max_snap_m=1000.0]
python Network.alternatives() takes in order: [source, target, k]
python Network.balance() requires: [demand]
python Network.balance() takes: [objective, max_stretch, gap, max_rounds, strategy, k, seed, lane_capacity,
  capacity_factor, bpr_b, bpr_power, max_snap_m, engine, objective='system', max_stretch=None, gap=0.0001,
  max_rounds=100, strategy=None, k=None, seed=None, lane_capacity=None, capacity_factor=1.0, bpr_b=None,
  bpr_power=None, max_snap_m=1000.0, engine='pgrouting']
python Network.balance() takes in order: [demand]
python Network.edges gives: [edge_id, source, target, cost, reverse_cost, length_m, speed_kmh, reverse_speed_kmh,
  speed_guessed, name, class, way_id, lanes, reverse_lanes, capacity, bpr_b, bpr_power, label, geometry]
python Network.edges() requires: []
python Network.insert_paths() requires: [paths]
python Network.insert_paths() takes: [kind, method, kind='vertices', method='imported']
python Network.insert_paths() takes in order: [paths]
python Network.plot() requires: []
python Network.plot() takes: [ax, title, legend, ax=None, title=None, legend=True]
python Network.route() requires: [source, target]
python Network.route() takes: [seed, engine, prune, waypoints, avoid, costs, max_snap_m, strategy=None,
  k=100, seed=None, engine='pgrouting', prune=True, waypoints=None, avoid=None, costs=None, max_snap_m=1000.0]
python Network.route() takes in order: [source, target, strategy, k]
python Network.snap() requires: [place]
python Network.snap() takes: [max_snap_m, max_snap_m=1000.0]
python Network.snap() takes in order: [place]
python Network.study() requires: []
python Network.study() takes: [k, growth_k, seed, engine, jobs, client, max_snap_m, resume, pairs=25,
  strategies=None, k=100, growth_k=None, seed=None, engine=None, jobs=None, client=None, max_snap_m=1000.0,
  resume=True]
python Network.study() takes in order: [pairs, strategies]
python Network.tune() requires: []
python Network.tune() takes: [k, seed, engine, jobs, client, max_snap_m, budget=0.1, pairs=25, k=100,
  seed=None, engine=None, jobs=None, client=None, max_snap_m=1000.0]
python Network.tune() takes in order: [budget, pairs]
python Network.vertices gives: [vertex_id, through, in_main, label, geometry]
python Network.vertices() requires: []
python NetworkInUseError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD012]
python NoGeometryError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD013]
python NoRoadsError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python NoRouteError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD024]
python OutputError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python Path: [__len__(), cost, costs, edge_ids, edges, forward]
python PathPenalization: [is a IterativeStrategy, is a Strategy, method, method=pp, p, parameters, paths(),
  update()]
python PathPenalization() requires: []
python PathPenalization() takes: [p=0.03]
python PathPenalization() takes in order: [p]
python PathPenalization.paths() requires: [costs, k]
python PathPenalization.paths() takes in order: [costs, k]
python PathPenalization.update() requires: [costs, path]
python PathPenalization.update() takes in order: [costs, path]
python PathRandomization: [cumulative, delta, is a IterativeStrategy, is a Strategy, method, method=pr,
  parameters, paths(), tau, update()]
python PathRandomization() requires: []
python PathRandomization() takes: [delta=0.1, tau=0.001, cumulative=False]
python PathRandomization() takes in order: [delta, tau, cumulative]
python PathRandomization.paths() requires: [costs, k]
python PathRandomization.paths() takes in order: [costs, k]
python PathRandomization.update() requires: [costs, path]
python PathRandomization.update() takes in order: [costs, path]
python PathdivError: [cause, hint, is a BaseException, is a Exception, sqlstate, sqlstate=None]
python PathdivWarning: [is a BaseException, is a Exception, is a UserWarning, is a Warning]
python PlaceTooFarError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD022]
python Run: [ceiling_reached, created_at, edge_load(), engine, explore(), export(), id, k, method, metrics,
  metrics_at(), metrics_by_k(), network, note, overlap(), parameters, paths(), plot(), pruned, seed, source,
  source_snap_m, target, target_snap_m, waypoints]
python Run.edge_load gives: [edge_id, forward, source, target, load, share, cost, length_m, name, class,
  geometry]
python Run.edge_load() requires: []
python Run.edge_load() takes: [k=None]
python Run.edge_load() takes in order: [k]
python Run.explore() requires: []
python Run.explore() takes: [k, tiles, k=None, tiles=False]
python Run.export() requires: [path]
python Run.export() takes: [layer, overwrite, layer=None, overwrite=False]
python Run.export() takes in order: [path]
python Run.metrics_at() requires: [k]
python Run.metrics_at() takes in order: [k]
python Run.metrics_by_k gives: [k, diversity, entropy, redundancy, mean_cost, shortest_cost, stretch,
  distinct_paths, path_cost]
python Run.metrics_by_k() requires: []
python Run.overlap gives: [path_a, path_b, shared_cost, overlap]
python Run.overlap() requires: []
python Run.overlap() takes: [k=None]
python Run.overlap() takes in order: [k]
python Run.paths gives: [path_index, cost, length_m, stretch, vertices, edges, forward, geometry]
python Run.paths() requires: []
python Run.paths() takes: [k=None]
python Run.paths() takes in order: [k]
python Run.plot() requires: []
python Run.plot() takes: [ax, k, title, legend, ax=None, k=None, title=None, legend=True]
python SamePlaceError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD023]
python SchemaVersionError: [is a BaseException, is a DatabaseError, is a Exception, is a PathdivError,
  sqlstate]
python ServerUnavailableError: [is a BaseException, is a DatabaseError, is a Exception, is a PathdivError,
  sqlstate]
python Snap: [__len__(), distance_m, is a tuple, vertex_id]
python SourceNotFoundError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python Strategy: [parameters, paths()]
python Strategy() requires: []
python Strategy.paths() requires: [costs, k]
python Strategy.paths() takes in order: [costs, k]
python Study: [drop(), engine, example_pair, export(), finished, growth(), growth_k, id, k, methods(),
  network, pairs(), path_costs(), per_pair(), provenance(), report(), runs(), seed, skyline(), summary()]
python Study.drop() requires: []
python Study.export() requires: [path]
python Study.export() takes: [layer, pair, overwrite, layer=None, pair=None, overwrite=False]
python Study.export() takes in order: [path]
python Study.growth gives: [method_index, label, method, parameter, k, diversity, entropy, redundancy,
  mean_cost, stretch, distinct_paths]
python Study.growth() requires: []
python Study.methods gives: [method_index, label, method, parameter, parameters]
python Study.methods() requires: []
python Study.pairs gives: [pair_index, source, target, source_snap_m, target_snap_m, seed, shortest_cost,
  routing_s, failure]
python Study.pairs() requires: []
python Study.path_costs gives: [method_index, label, method, parameter, path_index, cost, stretch, pairs]
python Study.path_costs() requires: []
python Study.path_costs() takes: [pair=None]
python Study.path_costs() takes in order: [pair]
python Study.per_pair gives: [pair_index, method_index, label, method, parameter, run_id, path_count,
  diversity, entropy, redundancy, mean_cost, shortest_cost, stretch, distinct_paths, ceiling_reached]
python Study.per_pair() requires: []
python Study.provenance gives: [study_id, created_at, network, k, growth_k, seed, engine, pairs, random_pairs,
  methods, versions, command]
python Study.provenance() requires: []
python Study.report() requires: [folder]
python Study.report() takes in order: [folder]
python Study.runs() requires: [pair]
python Study.runs() takes in order: [pair]
python Study.skyline gives: [measure, method_index, label, method, parameter, mean_cost, value, on_skyline]
python Study.skyline() requires: []
python Study.summary gives: [method, parameter, diversity, entropy, redundancy, mean_cost, shortest_cost,
  distinct_paths, stretch, label, method_index, pairs, diversity_low, diversity_high, entropy_low, entropy_high,
  redundancy_low, redundancy_high, mean_cost_low, mean_cost_high, stretch_low, stretch_high]
python Study.summary() requires: []
python TimeLimitError: [is a BaseException, is a DatabaseError, is a Exception, is a PathdivError, sqlstate]
python Tuning: [budget, diversity, p, seed, strategy, stretch, trials]
python Tuning.trials gives: [p, diversity, entropy, redundancy, mean_cost, stretch, within_budget]
python UnfinishedStudyError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python UnknownEdgeError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD021]
python UnknownNetworkError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD010]
python UnknownRunError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD030]
python UnknownVertexError: [is a BaseException, is a Exception, is a PathdivError, sqlstate, sqlstate=PD020]
python UnreadableSourceError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python WebMap: [_repr_html_(), html, save()]
python WebMap.save() requires: [path]
python WebMap.save() takes in order: [path]
python WorkerError: [is a BaseException, is a Exception, is a PathdivError, sqlstate]
python connect() requires: []
python connect() takes: [timeout_s, progress, target=None, timeout_s=None, progress=None]
python connect() takes in order: [target]
python errors: [DatabaseError, InvalidParameterError, InvalidPathError, LimitExceededError, MissingDependencyError,
  MissingExtensionError, NameTakenError, NetworkInUseError, NoGeometryError, NoRoadsError, NoRouteError,
  OutputError, PathdivError, PathdivWarning, PlaceTooFarError, SamePlaceError, SchemaVersionError, ServerUnavailableError,
  SourceNotFoundError, TimeLimitError, UnfinishedStudyError, UnknownEdgeError, UnknownNetworkError, UnknownRunError,
  UnknownVertexError, UnreadableSourceError, WorkerError]
python models.Balance: [balance_id, converged, created_at, engine, gap, lower_bound, network_id, objective,
  pairs, parameters, round_gaps, round_totals, rounds, routed_trips, runs, total_travel_time, total_travel_time_before,
  unrouted_trips]
python models.BalanceUnrouted: [balance_id, demand_row, destination, origin, reason, trips]
python models.Edge: [bpr_b, bpr_power, capacity, class_, cost, edge_id, geom, label, lanes, length_m,
  name, network_id, reverse_cost, reverse_lanes, reverse_speed_kmh, source, speed_guessed, speed_kmh,
  target, way_id]
python models.ForbiddenTurn: [links, network_id, relation_id]
python models.Network: [attribution, cost_unit, edge_count, extent, format, loaded_at, name, network_id,
  options, runs, sources, summary, versions, vertex_count]
python models.Path: [cost, name, path_index, run, run_id, steps]
python models.PathEdge: [cost, edge_id, forward, path_index, run_id, seq]
python models.Run: [balance_id, ceiling_reached, changed_costs, changed_links, created_at, engine, k,
  method, method_index, network, network_id, note, pair_index, parameters, paths, pruned, run_id, seed,
  shortest_cost, source, source_snap_m, study_id, target, target_snap_m, waypoints]
python models.Study: [built_in, created_at, engine, fingerprint, growth_k, k, network_id, random_pairs,
  runs, seed, seed_picked, study_id, versions]
python models.StudyMethod: [label, method, method_index, parameter, parameters, study_id]
python models.StudyPair: [failure, pair_index, routing_s, run_ids, seed, source, source_snap_m, study_id,
  target, target_snap_m]
python models.Vertex: [geom, in_main, label, network_id, through, vertex_id]
python pathdiv_db: [Alternatives, Balance, CostSession, Database, DatabaseError, DisjointPenalization,
  GraphRandomization, InvalidParameterError, InvalidPathError, IterativeStrategy, KShortestPaths, LimitExceededError,
  LoadSummary, Metrics, MissingDependencyError, MissingExtensionError, NameTakenError, Network, NetworkInUseError,
  NoGeometryError, NoRoadsError, NoRouteError, OutputError, Path, PathPenalization, PathRandomization,
  PathdivError, PathdivWarning, PlaceTooFarError, Run, SamePlaceError, SchemaVersionError, ServerUnavailableError,
  Snap, SourceNotFoundError, Strategy, Study, TimeLimitError, Tuning, UnfinishedStudyError, UnknownEdgeError,
  UnknownNetworkError, UnknownRunError, UnknownVertexError, UnreadableSourceError, WebMap, WorkerError,
  connect, errors, models]
python subclass of DisjointPenalization requires: []
python subclass of GraphRandomization requires: []
python subclass of IterativeStrategy requires: [update]
python subclass of KShortestPaths requires: []
python subclass of PathPenalization requires: []
python subclass of PathRandomization requires: []
python subclass of Strategy requires: [paths]
report has: [figures/1-speed-limits.png, figures/1-speed-limits.svg, figures/2-methods.png, figures/2-methods.svg,
  figures/3-path-costs.png, figures/3-path-costs.svg, figures/4-pairs.png, figures/4-pairs.svg, figures/5-trade-offs.png,
  figures/5-trade-offs.svg, figures/6-growth.png, figures/6-growth.svg, report.html]
report has per_pair.csv with: [pair_index, method_index, label, method, parameter, run_id, path_count,
  diversity, entropy, redundancy, mean_cost, shortest_cost, stretch, distinct_paths, ceiling_reached]
report has routed_pairs.csv with: [pair_index, source, target]
report has summary.csv with: [method, parameter, diversity, entropy, redundancy, mean_cost, shortest_cost,
  distinct_paths, stretch, label, method_index, pairs, diversity_low, diversity_high, entropy_low, entropy_high,
  redundancy_low, redundancy_high, mean_cost_low, mean_cost_high, stretch_low, stretch_high]
sql add_costs(links bigint[], amount double precision) gives in order: [void]
sql balance has in order: [balance_id integer, network_id integer, objective text, parameters jsonb, engine
    text, pairs integer, routed_trips double precision, unrouted_trips double precision, total_travel_time
    double precision, total_travel_time_before double precision, lower_bound double precision, gap double
    precision, converged boolean, rounds integer, 'round_gaps double precision[]', 'round_totals double
    precision[]', created_at timestamp with time zone]
sql balance_flows has in order: [id bigint, balance_id integer, network_id integer, edge_id bigint, forward
    boolean, source bigint, target bigint, name text, class text, cost double precision, capacity double
    precision, flow double precision, volume_capacity double precision, travel_time double precision,
  flow_before double precision, volume_capacity_before double precision, travel_time_before double precision,
  'geom geometry(LineString,4326)']
sql balance_routes has in order: [balance_id integer, run_id integer, path_index integer, origin bigint,
  destination bigint, trips double precision, travel_time double precision, cost double precision, stretch
    double precision]
sql balance_unrouted has in order: [balance_id integer, demand_row integer, origin text, destination text,
  trips double precision, reason text]
sql busiest_roads(VARIADIC run_ids integer[]) gives in order: [road text, peak_load bigint, driven_cost
    double precision, share double precision, 'edge_ids bigint[]']
sql check_paths(network text, paths jsonb) gives in order: [path_index integer, source bigint, target
    bigint, cost double precision, fault text]
sql check_paths(network text, paths jsonb) takes in order: ['kind text DEFAULT ''vertices''::text']
sql current_costs(links bigint[]) gives in order: ['double precision[]']
sql drop_balance(balance_id integer) gives in order: [void]
sql drop_network(network text) gives in order: [void]
sql drop_network(network text) takes in order: [drop_runs boolean DEFAULT false]
sql drop_run(run_id integer) gives in order: [void]
sql drop_study(study_id integer) gives in order: [void]
sql edge has in order: [edge_id bigint, network_id integer, source bigint, target bigint, cost double
    precision, reverse_cost double precision, length_m double precision, speed_kmh double precision, reverse_speed_kmh
    double precision, speed_guessed boolean, name text, class text, way_id bigint, lanes double precision,
  reverse_lanes double precision, capacity double precision, bpr_b double precision, bpr_power double
    precision, label text, 'geom geometry(LineString,4326)']
sql edge_load has in order: [run_id integer, edge_id bigint, forward boolean, source bigint, target bigint,
  load integer, share double precision, cost double precision, length_m double precision, name text, class
    text, 'geom geometry(LineString,4326)']
sql edge_load_at(run_id integer) gives in order: [edge_id bigint, forward boolean, source bigint, target
    bigint, load integer, share double precision, cost double precision, length_m double precision, name
    text, class text, geom geometry]
sql edge_load_at(run_id integer) takes in order: ['k integer DEFAULT NULL::integer']
sql forbidden_turn has in order: [network_id integer, 'links bigint[]', relation_id bigint]
sql insert_paths(network text, paths jsonb) gives in order: [integer]
sql insert_paths(network text, paths jsonb) takes in order: ['kind text DEFAULT ''vertices''::text', 'method
    text DEFAULT ''imported''::text']
sql install_styles() gives in order: [integer]
sql k_shortest_paths(k integer) gives in order: ['SETOF bigint[]']
sql keep_path(links bigint[]) gives in order: [void]
sql layer_edge_load has in order: [id bigint, run_id integer, edge_id bigint, forward boolean, source
    bigint, target bigint, load integer, share double precision, cost double precision, length_m double
    precision, name text, class text, 'geom geometry(LineString,4326)']
sql layer_endpoint has in order: [id bigint, run_id integer, role text, vertex_id bigint, snap_m double
    precision, 'geom geometry(Point,4326)']
sql layer_network has in order: [id bigint, network_id integer, edge_id bigint, forward boolean, source
    bigint, target bigint, name text, class text, speed_kmh double precision, speed_guessed boolean, two_way
    boolean, cost double precision, length_m double precision, 'geom geometry(LineString,4326)']
sql layer_path has in order: [id bigint, run_id integer, method text, path_index integer, name text, cost
    double precision, stretch double precision, length_m double precision, 'geom geometry(LineString,4326)']
sql layer_shortest_path has in order: [id bigint, run_id integer, method text, path_index integer, cost
    double precision, length_m double precision, 'geom geometry(LineString,4326)']
sql link(edge_id bigint) gives in order: [bigint]
sql link(edge_id bigint) takes in order: [forward boolean DEFAULT true]
sql link_edge(link bigint) gives in order: [bigint]
sql link_forward(link bigint) gives in order: [boolean]
sql metrics_at(run_id integer) gives in order: [path_count integer, diversity double precision, entropy
    double precision, redundancy double precision, mean_cost double precision, shortest_cost double precision,
  stretch double precision, distinct_paths integer]
sql metrics_at(run_id integer) takes in order: ['k integer DEFAULT NULL::integer']
sql metrics_by_k(run_id integer) gives in order: [k integer, diversity double precision, entropy double
    precision, redundancy double precision, mean_cost double precision, shortest_cost double precision,
  stretch double precision, distinct_paths integer, path_cost double precision]
sql multiply_costs(links bigint[], factor double precision) gives in order: [void]
sql network has in order: [network_id integer, name text, format text, cost_unit text, attribution text,
  vertex_count integer, edge_count integer, 'extent geometry(Geometry,4326)', sources jsonb, options jsonb,
  versions jsonb, summary jsonb, loaded_at timestamp with time zone]
sql network_id(network text) gives in order: [integer]
sql open_costs(network text, source bigint, target bigint) gives in order: [shortest_cost double precision,
  total_cost double precision]
sql open_costs(network text, source bigint, target bigint) takes in order: ['seed bigint DEFAULT NULL::bigint',
  prune boolean DEFAULT true, 'waypoints bigint[] DEFAULT ''{}''::bigint[]', 'avoid geometry DEFAULT NULL::geometry',
  'changed_links bigint[] DEFAULT ''{}''::bigint[]', 'changed_costs double precision[] DEFAULT ''{}''::double
    precision[]']
sql path has in order: [run_id integer, path_index integer, cost double precision, name text]
sql path_edge has in order: [run_id integer, path_index integer, seq integer, forward boolean, edge_id
    bigint, cost double precision]
sql path_overlap(run_id integer) gives in order: [path_a integer, path_b integer, shared_cost double precision,
  overlap double precision]
sql path_overlap(run_id integer) takes in order: ['k integer DEFAULT NULL::integer']
sql randomize_all_costs() gives in order: [void]
sql randomize_all_costs() takes in order: [delta double precision DEFAULT 0.1, tau double precision DEFAULT
    0.001]
sql randomize_costs(links bigint[]) gives in order: [void]
sql randomize_costs(links bigint[]) takes in order: [delta double precision DEFAULT 0.1, tau double precision
    DEFAULT 0.001, cumulative boolean DEFAULT false]
sql route(network text, source bigint, target bigint) gives in order: [integer]
sql route(network text, source bigint, target bigint) takes in order: ['method text DEFAULT ''pp''::text',
  k integer DEFAULT 100, p double precision DEFAULT 0.03, delta double precision DEFAULT 0.1, tau double
    precision DEFAULT 0.001, cumulative boolean DEFAULT false, 'seed bigint DEFAULT NULL::bigint', prune
    boolean DEFAULT true, 'waypoints bigint[] DEFAULT ''{}''::bigint[]', 'avoid geometry DEFAULT NULL::geometry',
  'changed_links bigint[] DEFAULT ''{}''::bigint[]', 'changed_costs double precision[] DEFAULT ''{}''::double
    precision[]']
sql route(network text, source geometry, target geometry) gives in order: [integer]
sql route(network text, source geometry, target geometry) takes in order: ['method text DEFAULT ''pp''::text',
  k integer DEFAULT 100, p double precision DEFAULT 0.03, delta double precision DEFAULT 0.1, tau double
    precision DEFAULT 0.001, cumulative boolean DEFAULT false, 'seed bigint DEFAULT NULL::bigint', prune
    boolean DEFAULT true, 'waypoints geometry[] DEFAULT ''{}''::geometry[]', 'avoid geometry DEFAULT NULL::geometry',
  'changed_links bigint[] DEFAULT ''{}''::bigint[]', 'changed_costs double precision[] DEFAULT ''{}''::double
    precision[]', max_snap_m double precision DEFAULT 1000]
sql run has in order: [run_id integer, network_id integer, method text, parameters jsonb, k integer, seed
    bigint, source bigint, target bigint, 'waypoints bigint[]', source_snap_m double precision, target_snap_m
    double precision, 'changed_links bigint[]', 'changed_costs double precision[]', shortest_cost double
    precision, ceiling_reached boolean, engine text, pruned boolean, note text, created_at timestamp with
    time zone, study_id integer, pair_index integer, method_index integer, balance_id integer]
sql run_metrics has in order: [run_id integer, network text, method text, parameters jsonb, k integer,
  source bigint, target bigint, path_count integer, diversity double precision, entropy double precision,
  redundancy double precision, mean_cost double precision, shortest_cost double precision, stretch double
    precision, distinct_paths integer]
sql save_run(method text) gives in order: [integer]
sql save_run(method text) takes in order: ['parameters jsonb DEFAULT ''{}''::jsonb']
sql set_costs(links bigint[], cost double precision) gives in order: [void]
sql shortest_path() gives in order: ['bigint[]']
sql skyline(VARIADIC run_ids integer[]) gives in order: [method text, parameters jsonb, measure text,
  mean_cost double precision, value double precision, on_skyline boolean]
sql snap(network text, place geometry) gives in order: [vertex_id bigint, distance_m double precision]
sql snap(network text, place geometry) takes in order: [max_snap_m double precision DEFAULT 1000]
sql study has in order: [study_id integer, network_id integer, k integer, growth_k integer, seed bigint,
  seed_picked boolean, random_pairs boolean, built_in boolean, engine text, fingerprint text, versions
    jsonb, created_at timestamp with time zone]
sql study_growth has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, k integer, diversity double precision, entropy double precision, redundancy double
    precision, mean_cost double precision, stretch double precision, distinct_paths double precision]
sql study_method has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, parameters jsonb]
sql study_metrics has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, pair_index integer, run_id integer, path_count integer, diversity double precision,
  entropy double precision, redundancy double precision, mean_cost double precision, shortest_cost double
    precision, stretch double precision, distinct_paths integer, ceiling_reached boolean]
sql study_pair has in order: [study_id integer, pair_index integer, source bigint, target bigint, source_snap_m
    double precision, target_snap_m double precision, seed bigint, 'run_ids integer[]', routing_s double
    precision, failure text]
sql study_path_cost has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, path_index integer, cost double precision, stretch double precision, pairs integer]
sql study_skyline has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, measure text, mean_cost double precision, value double precision, on_skyline boolean]
sql study_status has in order: [study_id integer, network text, k integer, growth_k integer, seed bigint,
  engine text, methods integer, pairs integer, routed integer, failed integer, finished boolean, created_at
    timestamp with time zone]
sql study_summary has in order: [study_id integer, method_index integer, label text, method text, parameter
    double precision, pairs integer, diversity double precision, entropy double precision, redundancy
    double precision, mean_cost double precision, shortest_cost double precision, stretch double precision,
  distinct_paths double precision, diversity_low double precision, diversity_high double precision, entropy_low
    double precision, entropy_high double precision, redundancy_low double precision, redundancy_high
    double precision, mean_cost_low double precision, mean_cost_high double precision, stretch_low double
    precision, stretch_high double precision]
sql vertex has in order: [vertex_id bigint, network_id integer, through boolean, in_main boolean, label
    text, 'geom geometry(Point,4326)']
