# What commit 264fba0 offered, where that is more than offered-0.1.0.yaml. It too called itself 0.1.0.
# Never edit or remove a line: mend the product.

calls:
  BodyVelocity: [t, x_m_s, y_m_s, z_m_s, variance_m2_s2=None]
  Health: [level, status, frame, imu_rate_hz, fix_rate_hz, fix_age_s, heading_std_deg, innovation_ratio, counts,
      problems, sources=(), calibration=(), t=nan]
  MagneticField: [t, x_t, y_t, z_t, variance_t2=None]
  Navigator.take_tilt: []
  Pressure: [t, pressure_pa, std_pa=None]
  SavedState: [t, position_ecef_m, quat_body_to_ecef, gyro_bias_rad_s, accel_bias_m_s2, position_std_m, tilt_std_rad,
      heading_std_rad, calibration=(), datum=None]
  Tilt: [t, roll_deg, pitch_deg, quat_body_to_level, std_deg, rate_rad_s, force_m_s2]

attributes:
  BodyVelocity: [t, x_m_s, y_m_s, z_m_s, variance_m2_s2]
  Health: [level, status, frame, imu_rate_hz, fix_rate_hz, fix_age_s, heading_std_deg, innovation_ratio, counts,
      problems, sources, calibration, t]
  MagneticField: [t, x_t, y_t, z_t, variance_t2]
  Navigator: [process, add_imu, add, finish, health, take_notices, first_position, reset, set_heading, set_pose, saved_state,
      take_tilt]
  Pressure: [t, pressure_pa, std_pa]
  SavedState: [t, position_ecef_m, quat_body_to_ecef, gyro_bias_rad_s, accel_bias_m_s2, position_std_m, tilt_std_rad,
      heading_std_rad, calibration, datum]
  Tilt: [t, roll_deg, pitch_deg, quat_body_to_level, std_deg, rate_rad_s, force_m_s2]

enumerations:
  AID_NAMES: [fix, velocity, heading, wheel_speed, pressure, body_velocity, mag]

flags:
  replay: {--column: null, --without: null, --imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      -o: null, --output: null, --params: null, -p: null, --param: null, --reference: null, --smooth: null,
      --outage: null}
  inspect: {--column: null, --without: null, --imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      -o: null, --output: null, --quick: null, --params: null, -p: null, --param: null}
  relocate: {--column: null, --without: null, --imu-topic: null, --fix-topic: null, --velocity-topic: null, --heading-topic: null,
      --to: null, --at: null, -o: null, --output: null, --params: null, -p: null, --param: null}
  compile: {}

parameters:
  vehicle: {default: any, choices: [any, car, ship]}
  imu.gyro_range: {default: null, unit: °/s, range: [1.0, 100000.0]}
  imu.accel_range: {default: null, unit: g, range: [0.1, 1000.0]}
  filter.states: {default: auto, choices: [auto, paper]}
  gnss.clock_offset: {default: 0.0, unit: s, range: [-10000000000.0, 10000000000.0]}
  gnss.xyz_std: {default: null, unit: m, range: [0.0, 50.0]}
  gnss.delay_std: {default: null, unit: s, range: [0.0, 1.0]}
  gnss.max_coast: {default: null, unit: s, range: [0.0, 86400.0]}
  gnss.velocity_delay: {default: 0.0, unit: s, range: [-1.0, 1.0]}
  heading.delay: {default: 0.0, unit: s, range: [-1.0, 1.0]}
  pressure.topic: {default: ''}
  pressure.medium: {default: air, choices: [air, seawater, freshwater]}
  pressure.xyz: {default: [0.0, 0.0, 0.0], unit: m, ranges: [[-500.0, 500.0], [-500.0, 500.0], [-500.0, 500.0]]}
  pressure.std: {default: null, unit: m, range: [0.001, 1000.0]}
  body_velocity.topic: {default: ''}
  body_velocity.reference: {default: ground, choices: [ground, fluid]}
  body_velocity.rpy_deg: {default: [0.0, 0.0, 0.0], unit: °, ranges: [[-360.0, 360.0], [-360.0, 360.0], [-360.0, 360.0]]}
  body_velocity.xyz: {default: [0.0, 0.0, 0.0], unit: m, ranges: [[-500.0, 500.0], [-500.0, 500.0], [-500.0, 500.0]]}
  body_velocity.scale: {default: 1.0, range: [0.5, 2.0]}
  body_velocity.std: {default: null, unit: m/s, range: [0.001, 100.0]}
  mag.topic: {default: ''}
  mag.rpy_deg: {default: null, unit: °, ranges: [[-360.0, 360.0], [-360.0, 360.0], [-360.0, 360.0]]}
  mag.hard_iron: {default: [0.0, 0.0, 0.0], unit: T, ranges: [[-0.005, 0.005], [-0.005, 0.005], [-0.005, 0.005]]}
  mag.std: {default: 1.0e-06, unit: T, range: [1.0e-09, 0.0001]}
  mag.year: {default: null, range: [2010.0, 2100.0]}
  imu.gyro_scale: {default: [0.0, 0.0, 0.0], ranges: [[-0.5, 0.5], [-0.5, 0.5], [-0.5, 0.5]]}
  imu.accel_scale: {default: [0.0, 0.0, 0.0], ranges: [[-0.5, 0.5], [-0.5, 0.5], [-0.5, 0.5]]}
  gravity.std: {default: 25.0, unit: µg, range: [0.0, 1000.0]}
  gravity.distance: {default: 30000.0, unit: m, range: [100.0, 10000000.0]}
  car.axle_x: {default: 0.0, unit: m, range: [-50.0, 50.0]}
  tf.mode: {default: auto, choices: [auto, map_to_base_link, map_to_odom, both]}
  tf.wait_for_heading: {default: false}
  transform_time_offset: {default: 0.0, unit: s, range: [-10.0, 10.0]}
  two_d_mode: {default: false}

launch_arguments:
  nav2.launch.py: {nav2_params_file: ''}
  polar_nav.launch.py: {params_file: '', preset_file: '', namespace: '', use_sim_time: '', respawn: 'false', imu_topic: imu/data,
      fix_topic: gps/fix, velocity_topic: gps/vel, heading_topic: gps/heading, odometry_filtered_topic: odometry/filtered,
      odometry_earth_topic: odometry/earth, pose_filtered_topic: pose/filtered, gps_filtered_topic: gps/filtered,
      heading_grid_topic: heading/grid, heading_true_topic: heading/true, imu_grid_topic: imu/grid, covariance_topic: covariance,
      navigation_frame_topic: navigation_frame, odometry_local_topic: odometry/local, tf_topic: /tf, tf_static_topic: /tf_static}
  px4.launch.py: {imu_topic: mavros/imu/data_raw, fix_topic: mavros/global_position/raw/fix, velocity_topic: mavros/global_position/raw/gps_vel}

causes:
  navigator: [accel_in_g, accel_too_large, aligning, altitude_rejected, altitude_wander, before_command, before_imu,
      body_velocity_ahead, body_velocity_duplicate, body_velocity_excluded, body_velocity_invalid, body_velocity_late,
      body_velocity_rejected, body_velocity_z_excluded, climb_excluded, clock_offset, coasting, filter_drifted,
      filter_lost, fix_ahead, fix_default_std, fix_duplicate, fix_excluded, fix_invalid, fix_jump, fix_late,
      fix_no_altitude, fix_rejected, fix_repeated, fix_std_floored, fix_stuck, fix_unknown_status, fix_wander,
      fixes_ahead, fixes_noisy, frame_singular, frame_switch, gravity_removed, gyro_in_degrees, heading_ahead,
      heading_at_pole, heading_duplicate, heading_excluded, heading_invalid, heading_late, heading_lost, heading_rejected,
      heading_unchecked, imu_alternating, imu_axis_stuck, imu_backward, imu_burst, imu_clipped, imu_duplicate,
      imu_gap, imu_incomplete, imu_invalid, imu_long_gap, imu_mounting, imu_no_force, imu_no_rates, imu_range_exceeded,
      imu_stopped, imu_stray, imu_stuck, imu_unusable, inconsistent, mag_ahead, mag_blackout, mag_duplicate,
      mag_excluded, mag_invalid, mag_late, mag_needs_states, mag_no_model, mag_rejected, mag_strength_excluded,
      mag_uncalibrated, no_fix, no_imu, no_position, non_holonomic_excluded, not_smoothed, pressure_ahead,
      pressure_duplicate, pressure_excluded, pressure_invalid, pressure_late, pressure_rejected, saved_state_contradicted,
      saved_state_resumed, sea_level_excluded, source_noisy, source_suspect, sources_suspected, time_jump_back,
      two_receivers, velocity_ahead, velocity_at_pole, velocity_duplicate, velocity_excluded, velocity_invalid,
      velocity_late, velocity_rejected, wheel_speed_ahead, wheel_speed_duplicate, wheel_speed_excluded, wheel_speed_invalid,
      wheel_speed_late, wheel_speed_rejected, zero_velocity_excluded]
  readers_and_node: [assumed, bag_cut_short, bag_damaged, bag_part_missing, body_velocity_convention, columns_missing, datum,
      file_cut_short, file_damaged, frame_not_in_tf, gnss_after_last_imu, heading_convention, heading_topic_unused,
      heading_type, imu_stale, malformed_message, mounting, moved_without_heading, no_gnss_file, no_gnss_rows,
      no_receive_time, no_tf2_msgs, odom_found, odom_stale, outage, raw_topic, reference_unused, remounted,
      reset_refused, restamped_copy, resumed, save_state_refused, set_datum_refused, set_heading_refused,
      set_pose_refused, state_set_aside, tf_namespaced, two_parents, velocity_convention, velocity_topic_unused,
      velocity_type, without]

columns:
  solution_csv: [t, frame, status, lat, lon, alt, x, y, z, vx, vy, vz, qw, qx, qy, qz, roll, pitch, true_heading, grid_heading,
      std_e, std_n, std_u, std_heading, bgx, bgy, bgz, bax, bay, baz, level, std_roll, std_pitch, gnss_delay]
  rows: [t, frame, status, lat, lon, alt, x, y, z, vx, vy, vz, qw, qx, qy, qz, roll, pitch, true_heading, grid_heading,
      std_e, std_n, std_u, std_heading, bgx, bgy, bgz, bax, bay, baz, wx, wy, wz, ax, ay, az, level, std_roll,
      std_pitch, gnss_delay, fix_age]

publishers:
  odometry/local: nav_msgs/msg/Odometry
  pose/filtered: geometry_msgs/msg/PoseWithCovarianceStamped
  bond: bond/msg/Status

# Given `tf.mode: both`, and the topics of parameters-264fba0.yaml.
subscriptions:
  gps/fix: [sensor_msgs/msg/NavSatFix, gps_msgs/msg/GPSFix]
  wheels: [nav_msgs/msg/Odometry, geometry_msgs/msg/TwistWithCovarianceStamped, geometry_msgs/msg/TwistStamped]
  dvl: [geometry_msgs/msg/TwistWithCovarianceStamped, geometry_msgs/msg/TwistStamped, nav_msgs/msg/Odometry]
  baro: [sensor_msgs/msg/FluidPressure]
  compass: [sensor_msgs/msg/MagneticField]

# Given a datum.
services:
  fromLL: robot_localization/srv/FromLL
  fromLLArray: robot_localization/srv/FromLLArray
  toLL: robot_localization/srv/ToLL

command_lines:
  - compile
  - replay imu.txt gps.txt -o a.csv --column t=1 lat=y --without mag wheel --reference bag:/truth
  - inspect a.csv b.csv --quick --column t=1 --without mag
  - relocate a.csv b.csv --to 90,0 -o out --column t=1 --without mag
