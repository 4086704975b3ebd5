# An aircraft with a navigation-grade IMU. docs/reference.md lists every parameter.
# `/**` fits the node under any name and in any namespace.
/**:
  ros__parameters:
    frequency: 50.0  # Hz; 0 gives every IMU sample

    imu:
      # It senses the earth's rate, so heading is found while parked, except near the pole.
      grade: navigation
      # Such IMUs give increments, which drivers divide by the interval.
      sampling: mean
      # Figures from the data sheet replace the grade's.
      # gyro_bias: 0.01  # °/h
      # accel_bias: 50.0  # µg

      # The mounting in base_link (forward, left, up). Unset, it is taken from /tf_static.
      # rpy_deg: [180.0, 0.0, 0.0]  # an IMU whose axes are forward, right, down
      # xyz: [0.0, 0.0, 0.0]  # m

    gnss:
      # xyz: [-2.5, 0.0, 1.8]  # m; the antenna in base_link
      # At 250 m/s each millisecond is 25 cm. `polar-nav inspect` measures this from a recording.
      delay: 0.0  # s

    frame:
      # The grid frame is entered past one latitude and left below the other, north or south.
      enter_latitude: 70.0
      leave_latitude: 68.0
      # `chart` gives the grid heading of aviation charts, true heading ∓ longitude.
      grid_heading: paper

    # `map` is a plane that touches the earth at the datum, so it tilts by 1° every 111 km.
    # On long flights read odometry/earth or gps/filtered.
    # datum: [78.2461, 15.4656, 60.0]  # °, °, m above the ellipsoid; unset, the first fix

    # Keeps the heading over a shutdown at an airfield too near the pole to find it again.
    # state.file: /var/lib/polar_nav/state.json
