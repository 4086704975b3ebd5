# A parameter file of release 0.1.0, for recording-0.1.0. It sets every parameter. Never edit it.
/**:
  ros__parameters:
    use_sim_time: false
    frequency: 0
    vehicle: car
    imu:
      grade: industrial
      sampling: instant
      rpy_deg: [0, 0, 0]
      xyz: [0.0, 0.0, 0.0]
      gyro_unit: rad/s
      accel_unit: m/s^2
      gyro_noise: 0.3
      accel_noise: 100
      gyro_bias: 200
      accel_bias: 3000
      gyro_instability: 10
      accel_instability: 100
      bias_time: 600
      vibration_gain: 0.1
      max_gap: 1.5
    gnss:
      xyz: [0.5, 0, 1.5]
      delay: 0
      max_lateness: 2
      default_std: [2, 4]
      min_std: 0.05
      wander_time: 60
      altitude_offset: 0
      accept_unknown_status: true
      gate: 6
      timeout: 4
      use_velocity: true
      velocity_std: 0.2
      velocity_axes: enu
    heading: {offset_deg: 90, std_deg: 0.5, convention: compass}
    wheel: {topic: "", std: 0.2, scale: 1.02}
    frame.mode: auto
    frame.enter_latitude: 75
    frame.leave_latitude: 74.5
    frame.switch_at: 3600
    frame.covariance: transform
    frame.grid_heading: chart
    initial.position: [78.2, 15.6, 30]
    initial.velocity: [6.43, 7.66, 0]
    initial.attitude_deg: [0, 0, 40]
    initial.position_std: 2
    initial.velocity_std: 0.5
    initial.attitude_std_deg: [2, 5]

polar_nav:
  ros__parameters:
    use_receive_time: false
    datum: [78.2, 15.6, 0.0]
    map_frame: world
    odom_frame: ""
    base_link_frame: base_footprint
    earth_frame: ecef
    publish_tf: false
    autostart: true
    state: {file: "", interval: 30}
