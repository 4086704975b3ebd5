# A PX4 autopilot's raw sensors, through mavros. px4.launch.py loads it: see docs/px4.md.
/**:
  ros__parameters:
    frequency: 30.0  # Hz, for vision_pose

    # mavros gives forward, left, up axes in base_link, and heights above the ellipsoid.
    imu.grade: consumer
    # gnss.xyz: [0.0, 0.0, 0.2]  # m; the antenna from the autopilot

    # use_receive_time: true  # if the fixes' stamps are decades off, as where PX4 sends UTC

    mag.topic: mavros/imu/mag
    pressure.topic: mavros/imu/static_pressure

    # With mavros's own `tf.send` on, two nodes would publish map → base_link.
    publish_tf: true
