# A parameter file of commit 264fba0, for recording-264fba0. It sets every parameter that the release
# before lacked. Never edit it.
/**:
  ros__parameters:
    frequency: 0
    vehicle: car
    imu.grade: industrial
    gnss.xyz: [0.5, 0.0, 1.5]
    heading.offset_deg: 0.0
    imu.gyro_range: 2000.0
    imu.accel_range: 16.0
    filter.states: auto
    gnss.clock_offset: 0.0
    gnss.xyz_std: 0.1
    gnss.delay_std: 0.01
    gnss.max_coast: 20.0
    gnss.velocity_delay: 0.0
    heading.delay: 0.0
    pressure.topic: baro
    pressure.medium: air
    pressure.xyz: [0.0, 0.0, 0.0]
    pressure.std: 1.5
    body_velocity.topic: dvl
    body_velocity.reference: ground
    body_velocity.rpy_deg: [0.0, 0.0, 0.0]
    body_velocity.xyz: [0.0, 0.0, 0.0]
    body_velocity.scale: 1.0
    body_velocity.std: 0.05
    mag.topic: compass
    mag.rpy_deg: [0.0, 0.0, 0.0]
    mag.hard_iron: [0.0, 0.0, 0.0]
    mag.std: 1.0e-06
    mag.year: 2026.0
    imu.gyro_scale: [0.0, 0.0, 0.0]
    imu.accel_scale: [0.0, 0.0, 0.0]
    gravity.std: 25.0
    gravity.distance: 30000.0
    car.axle_x: 0.0
    tf.mode: both
    tf.wait_for_heading: false
    transform_time_offset: 0.0
    two_d_mode: false
