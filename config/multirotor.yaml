# A multirotor with a MEMS IMU, a barometer and a compass. docs/reference.md lists every parameter.
# `/**` fits the node under any name and in any namespace.
/**:
  ros__parameters:
    frequency: 50.0  # Hz; 0 gives every IMU sample

    imu:
      grade: consumer
      # The mounting in base_link (forward, left, up). Unset, it is taken from /tf_static.
      # rpy_deg: [0.0, 0.0, 0.0]

    gnss:
      # xyz: [0.0, 0.0, 0.15]  # m; the antenna in base_link
      # Small receivers are often 0.1 to 0.2 s late. `polar-nav inspect` measures this.
      # delay: 0.15  # s
      # altitude_offset: 31.5  # m; the geoid's height, if altitudes are above sea level

    # Gives a heading before take-off, if the autopilot has calibrated it. Needs pygeomag.
    mag:
      topic: imu/mag
      # rpy_deg: [0.0, 0.0, 180.0]  # an external compass; unset, it has the IMU's axes

    # Holds the height through outages.
    pressure.topic: imu/static_pressure

    # The twist of visual or lidar odometry holds the position too.
    # body_velocity.topic: vio/odometry
