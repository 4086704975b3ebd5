# What release 0.1.0 (commit 32c6d90) offered. Never edit or remove a line: mend the product.

# A * marks a keyword-only argument.
calls:
  Batch: [imu, aids=(), arrival=None]
  Fix: [t, lat_deg, lon_deg, alt_m, covariance_enu_m2=None, status=0]
  Heading: [t, true_deg, std_deg=None]
  Health: [level, status, frame, imu_rate_hz, fix_rate_hz, fix_age_s, heading_std_deg, innovation_ratio, counts,
      problems]
  Navigator: [settings=None, '*covariance=False', '*resume=None']
  Navigator.process: [batch]
  Navigator.add_imu: [t, rate, force]
  Navigator.add: [aid]
  Navigator.finish: []
  Navigator.health: []
  Navigator.take_notices: []
  Navigator.reset: []
  Navigator.set_heading: [true_deg, std_deg]
  Navigator.set_pose: [position_ecef_m, quat_body_to_ecef, position_std_m, heading_std_deg]
  Navigator.saved_state: []
  Notice: [cause, level, text]
  SavedState: [t, position_ecef_m, quat_body_to_ecef, gyro_bias_rad_s, accel_bias_m_s2, position_std_m, tilt_std_rad,
      heading_std_rad]
  Settings: [values=None]
  Settings.updated: [values]
  Smoother: [settings=None, '*covariance=False']
  Smoother.process: [batch]
  Smoother.results: []
  Smoother.health: []
  Smoother.take_notices: []
  Solutions: [rows, covariance, innovations]
  Velocity: [t, east_m_s, north_m_s, up_m_s, variance_enu_m2_s2=None]
  WheelSpeed: [t, forward_m_s, std_m_s=None]

attributes:
  Batch: [imu, aids, arrival]
  Fix: [t, lat_deg, lon_deg, alt_m, covariance_enu_m2, status]
  Heading: [t, true_deg, std_deg]
  Health: [level, status, frame, imu_rate_hz, fix_rate_hz, fix_age_s, heading_std_deg, innovation_ratio, counts,
      problems]
  Navigator: [process, add_imu, add, finish, health, take_notices, first_position, reset, set_heading, set_pose,
      saved_state]
  Notice: [cause, level, text]
  SavedState: [t, position_ecef_m, quat_body_to_ecef, gyro_bias_rad_s, accel_bias_m_s2, position_std_m, tilt_std_rad,
      heading_std_rad]
  Settings: [given, updated, __getitem__, __iter__, __len__]
  Smoother: [__enter__, __exit__, process, results, health, take_notices, first_position]
  Solutions: [rows, covariance, innovations]
  Velocity: [t, east_m_s, north_m_s, up_m_s, variance_enu_m2_s2]
  WheelSpeed: [t, forward_m_s, std_m_s]

enumerations:
  AID_NAMES: [fix, velocity, heading, wheel_speed]
  FRAME_NAMES: [geographic, grid]
  STATUS_NAMES: [aligning, navigating, coasting]

# Each with its base classes.
errors:
  InputError: [PolarNavError, Exception]
  OutputError: [PolarNavError, Exception]
  PolarNavError: [Exception]
  SettingsError: [PolarNavError, Exception]

# Each with its default.
flags:
  demo: {-o: polar_nav_demo, --output: polar_nav_demo, --offline: null}
  replay: {--imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      -o: null, --output: null, --params: null, -p: null, --param: null, --smooth: null, --outage: null}
  inspect: {--imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      -o: null, --output: null, --params: null, -p: null, --param: null}
  simulate: {-o: null, --output: null, --seed: null}
  relocate: {--imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      --to: null, --at: null, -o: null, --output: null, --params: null, -p: null, --param: null}
  reproduce: {-o: polar_nav_paper, --output: polar_nav_paper, --recording: null, --flights: '6'}

parameters:
  frequency: {default: 50.0, unit: Hz, range: [0.0, 10000.0]}
  vehicle: {default: any, choices: [any, car]}
  imu.grade: {default: consumer, choices: [consumer, industrial, tactical, navigation]}
  imu.sampling: {default: instant, choices: [instant, mean]}
  imu.rpy_deg: {default: [0.0, 0.0, 0.0], unit: °, ranges: [[-360.0, 360.0], [-360.0, 360.0], [-360.0, 360.0]]}
  imu.xyz: {default: [0.0, 0.0, 0.0], unit: m, ranges: [[-500.0, 500.0], [-500.0, 500.0], [-500.0, 500.0]]}
  imu.gyro_unit: {default: rad/s, choices: [rad/s, deg/s]}
  imu.accel_unit: {default: m/s^2, choices: [m/s^2, g]}
  imu.gyro_noise: {default: null, unit: °/√h, range: [1.0e-06, 100.0]}
  imu.accel_noise: {default: null, unit: µg/√Hz, range: [0.001, 100000.0]}
  imu.gyro_bias: {default: null, unit: °/h, range: [1.0e-06, 100000.0]}
  imu.accel_bias: {default: null, unit: µg, range: [0.001, 500000.0]}
  imu.gyro_instability: {default: null, unit: °/h, range: [0.0, 10000.0]}
  imu.accel_instability: {default: null, unit: µg, range: [0.0, 100000.0]}
  imu.bias_time: {default: null, unit: s, range: [1.0, 1000000.0]}
  imu.vibration_gain: {default: null, range: [0.0, 10.0]}
  imu.max_gap: {default: 2.0, unit: s, range: [0.25, 10.0]}
  gnss.xyz: {default: [0.0, 0.0, 0.0], unit: m, ranges: [[-500.0, 500.0], [-500.0, 500.0], [-500.0, 500.0]]}
  gnss.delay: {default: 0.0, unit: s, range: [-2.0, 5.0]}
  gnss.max_lateness: {default: 2.5, unit: s, range: [0.0, 30.0]}
  gnss.default_std: {default: [3.0, 6.0], unit: m, ranges: [[0.001, 1000.0], [0.001, 1000.0]]}
  gnss.min_std: {default: 0.02, unit: m, range: [0.0001, 100.0]}
  gnss.wander_time: {default: 120.0, unit: s, range: [0.0, 86400.0]}
  gnss.altitude_offset: {default: 0.0, unit: m, range: [-200.0, 200.0]}
  gnss.accept_unknown_status: {default: false}
  gnss.gate: {default: 5.0, unit: sigma, range: [2.0, 1000000.0]}
  gnss.timeout: {default: 3.0, unit: s, range: [0.1, 3600.0]}
  gnss.use_velocity: {default: true}
  gnss.velocity_std: {default: 0.3, unit: m/s, range: [0.001, 100.0]}
  heading.offset_deg: {default: 0.0, unit: °, range: [-360.0, 360.0]}
  heading.std_deg: {default: 1.0, unit: °, range: [0.001, 45.0]}
  wheel.std: {default: 0.1, unit: m/s, range: [0.001, 100.0]}
  wheel.scale: {default: 1.0, range: [-10.0, 10.0]}
  frame.mode: {default: auto, choices: [auto, geographic, grid]}
  frame.enter_latitude: {default: 70.0, unit: °, range: [2.0, 89.0]}
  frame.leave_latitude: {default: 68.0, unit: °, range: [1.0, 89.0]}
  frame.switch_at: {default: null, unit: s, range: [0.0, 1000000000.0]}
  frame.covariance: {default: transform, choices: [transform, keep, reset]}
  frame.grid_heading: {default: paper, choices: [paper, chart]}
  initial.position: {default: null, unit: '°, °, m', ranges: [[-90.0, 90.0], [-180.0, 360.0], [-12000.0, 200000.0]]}
  initial.velocity: {default: null, unit: m/s, ranges: [[-8000.0, 8000.0], [-8000.0, 8000.0], [-8000.0, 8000.0]]}
  initial.attitude_deg: {default: null, unit: °, ranges: [[-360.0, 360.0], [-360.0, 360.0], [-360.0, 360.0]]}
  initial.position_std: {default: 3.0, unit: m, range: [0.0001, 100000.0]}
  initial.velocity_std: {default: 0.3, unit: m/s, range: [1.0e-05, 1000.0]}
  initial.attitude_std_deg: {default: [1.0, 3.0], unit: °, ranges: [[1.0e-06, 20.0], [1.0e-06, 20.0]]}
  use_receive_time: {default: false}
  gnss.velocity_axes: {default: enu, choices: [enu, ned]}
  heading.convention: {default: auto, choices: [auto, enu, compass]}
  wheel.topic: {default: ''}
  datum: {default: null, unit: '°, °, m', ranges: [[-90.0, 90.0], [-180.0, 360.0], [-12000.0, 200000.0]]}
  map_frame: {default: map}
  odom_frame: {default: odom}
  base_link_frame: {default: base_link}
  earth_frame: {default: earth}
  publish_tf: {default: true}
  autostart: {default: true}
  state.file: {default: ''}
  state.interval: {default: 10.0, unit: s, range: [0.1, 86400.0]}

# Each with its default.
launch_arguments:
  polar_nav.launch.py: {params_file: '', namespace: '', use_sim_time: '', imu_topic: imu/data, fix_topic: gps/fix, velocity_topic: gps/vel,
      heading_topic: gps/heading}
  replay.launch.py: {bag: null, rate: '1.0', params_file: '', namespace: '', imu_topic: '', fix_topic: '', velocity_topic: '',
      heading_topic: ''}

causes:
  navigator: [accel_in_g, accel_too_large, aligning, altitude_rejected, altitude_wander, before_command, before_imu,
      clock_offset, coasting, filter_drifted, filter_lost, fix_ahead, fix_default_std, fix_duplicate,
      fix_invalid, fix_jump, fix_late, fix_no_altitude, fix_rejected, fix_std_floored, fix_unknown_status,
      fix_wander, fixes_ahead, fixes_noisy, frame_singular, frame_switch, gravity_removed, gyro_in_degrees,
      heading_ahead, heading_at_pole, heading_duplicate, heading_invalid, heading_late, heading_lost,
      heading_rejected, imu_backward, imu_burst, imu_duplicate, imu_gap, imu_invalid, imu_long_gap,
      imu_mounting, imu_stray, imu_unusable, inconsistent, no_fix, no_imu, no_position, not_smoothed,
      saved_state_contradicted, saved_state_resumed, time_jump_back, velocity_ahead, velocity_at_pole,
      velocity_duplicate, velocity_invalid, velocity_late, velocity_rejected, wheel_speed_ahead, wheel_speed_duplicate,
      wheel_speed_invalid, wheel_speed_late, wheel_speed_rejected]
  readers_and_node: [bag_cut_short, bag_damaged, bag_part_missing, datum, file_cut_short, gnss_after_last_imu, heading_convention,
      heading_topic_unused, heading_type, imu_stale, malformed_message, mounting, moved_without_heading,
      no_gnss_file, no_gnss_rows, no_receive_time, no_tf2_msgs, odom_found, odom_stale, outage, remounted,
      reset_refused, restamped_copy, resumed, save_state_refused, set_datum_refused, set_heading_refused,
      set_pose_refused, state_set_aside, velocity_convention, velocity_topic_unused, velocity_type]

columns:
  solution_csv: [t, frame, status, lat, lon, alt, x, y, z, vx, vy, vz, qw, qx, qy, qz, roll, pitch, true_heading,
      grid_heading, std_e, std_n, std_u, std_heading, bgx, bgy, bgz, bax, bay, baz]
  rows: [t, frame, status, lat, lon, alt, x, y, z, vx, vy, vz, qw, qx, qy, qz, roll, pitch, true_heading,
      grid_heading, std_e, std_n, std_u, std_heading, bgx, bgy, bgz, bax, bay, baz, wx, wy, wz, ax,
      ay, az]
  innovations: [t, kind, accepted, residual, std]
  geojson: [frame, status, start, end]

publishers:
  odometry/filtered: nav_msgs/msg/Odometry
  odometry/earth: nav_msgs/msg/Odometry
  gps/filtered: sensor_msgs/msg/NavSatFix
  heading/grid: std_msgs/msg/Float64
  heading/true: std_msgs/msg/Float64
  imu/grid: sensor_msgs/msg/Imu
  covariance: std_msgs/msg/Float64MultiArray
  navigation_frame: std_msgs/msg/String
  /diagnostics: diagnostic_msgs/msg/DiagnosticArray
  /tf: tf2_msgs/msg/TFMessage
  /tf_static: tf2_msgs/msg/TFMessage

# Each with the types that it takes, given `wheel.topic: wheels`.
subscriptions:
  imu/data: [sensor_msgs/msg/Imu]
  gps/fix: [sensor_msgs/msg/NavSatFix]
  gps/vel: [geometry_msgs/msg/TwistWithCovarianceStamped, geometry_msgs/msg/TwistStamped]
  gps/heading: [sensor_msgs/msg/Imu, geometry_msgs/msg/QuaternionStamped, geometry_msgs/msg/PoseWithCovarianceStamped]
  wheels: [nav_msgs/msg/Odometry]
  set_pose: [geometry_msgs/msg/PoseWithCovarianceStamped]
  set_heading: [std_msgs/msg/Float64]
  set_datum: [sensor_msgs/msg/NavSatFix]
  /tf: [tf2_msgs/msg/TFMessage]
  /tf_static: [tf2_msgs/msg/TFMessage]

services:
  polar_nav/reset: std_srvs/srv/Trigger
  polar_nav/save_state: std_srvs/srv/Trigger
  polar_nav/change_state: lifecycle_msgs/srv/ChangeState
  polar_nav/get_state: lifecycle_msgs/srv/GetState

diagnostics: [status, frame, imu_rate_hz, fix_rate_hz, fix_age_s, heading_std_deg, innovation_ratio]

executables: [polar-nav, polar_nav_node, polar_nav_player]

# Each command in its shortest form, and with every flag.
command_lines:
  - demo
  - demo --output out --offline
  - replay bag -o a.csv
  - replay -o a.csv --output b.html bag --params f.yaml -p vehicle:=car --param frequency:=5 --smooth
    --imu-topic /i --fix-topic /f --velocity-topic /v --heading-topic /h --outage 1:2 5:2 --outage 9:1
  - inspect bag
  - inspect bag --output g.yaml --params f.yaml -p vehicle:=car --param frequency:=5
    --imu-topic /i --fix-topic /f --velocity-topic /v --heading-topic /h
  - simulate demo -o out
  - simulate demo --output out.mcap --seed 3
  - relocate bag --to 90,0 -o out
  - relocate bag --to -90,0 --at 12.5 --output out --params f.yaml -p vehicle:=car --param frequency:=5
    --imu-topic /i --fix-topic /f --velocity-topic /v --heading-topic /h
  - reproduce
  - reproduce --output out --recording a --recording b --flights 1

player_flags: [--rate, --params, --imu-topic, --fix-topic, --velocity-topic, --heading-topic]
