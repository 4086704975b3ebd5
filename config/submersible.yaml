# A submersible with a navigation-grade IMU, a DVL and a depth sensor. docs/reference.md lists every
# parameter. `/**` fits the node under any name and in any namespace.
#
# Run a few legs in different directions on the surface, with bottom lock, before diving. That finds
# the heading, and the DVL's scale and misalignment, on which the drift under water depends.
/**:
  ros__parameters:
    frequency: 20.0  # Hz; 0 gives every IMU sample

    imu:
      grade: navigation
      # Such IMUs give increments, which drivers divide by the interval.
      sampling: mean

    # The mountings are in base_link (forward, left, up). Unset, they are taken from /tf_static.
    # gnss.xyz: [-0.5, 0.0, 0.9]  # m

    body_velocity:
      topic: dvl/twist
      reference: ground  # `fluid` for water track, `ice` for a DVL that tracks drifting ice
      # rpy_deg: [180.0, 0.0, 0.0]  # a DVL whose axes are forward, right, down
      # xyz: [0.8, 0.0, -0.3]  # m
      # std: 0.01  # m/s, if the driver states no covariance

    pressure:
      topic: depth/pressure  # absolute, in Pa
      medium: seawater  # or freshwater
      # xyz: [0.3, 0.0, 0.0]  # m

    # USBL fixes that come down by modem. docs/sensors.md has ranges too.
    # sensors: [usbl]
    # usbl: {type: position, topic: usbl/fix, max_lateness: 30.0}

    # To launch with no fix, as through a hole in the ice:
    # initial.position: [89.9, 30.0, 15.0]  # °, °, m above the ellipsoid
    # initial.velocity: [0.0, 0.0, 0.0]
