# A ship with a fibre-optic or ring-laser IMU and a speed log. docs/reference.md lists every parameter.
# `/**` fits the node under any name and in any namespace.
/**:
  ros__parameters:
    frequency: 20.0  # Hz; 0 gives every IMU sample

    # Holds the mean height at the sea's. The hull may heave, and drift in any direction.
    vehicle: ship

    imu:
      grade: navigation  # or tactical
      # Such IMUs give increments, which drivers divide by the interval.
      sampling: mean
      # The mounting in base_link (forward, left, up), which should be near the waterline.
      # Unset, it is taken from /tf_static.
      # rpy_deg: [180.0, 0.0, 0.0]  # an IMU whose axes are forward, right, down

    gnss:
      # An antenna on the mast swings by metres as the ship rolls, so measure this.
      # xyz: [-35.0, 3.0, 25.0]  # m
      timeout: 5.0  # s

    # A dual-antenna receiver on gps/heading, with its baseline across the bridge to starboard.
    # heading.offset_deg: 90.0

    # A second receiver and a gyrocompass. See docs/sensors.md.
    # sensors: [aft, gyro]
    # aft: {type: gnss, topic: aft/fix}
    # gyro: {type: heading, topic: gyro/heading}

    body_velocity:
      topic: log/twist
      # An electromagnetic or water-track log measures against the water, so the current is
      # estimated. For bottom track, use `ground`.
      reference: fluid
      # xyz: [40.0, 0.0, -6.0]  # m; the transducer

    # Keeps the heading over a shutdown too near the pole to find it again.
    # state.file: /var/lib/polar_nav/state.json
