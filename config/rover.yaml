# A wheeled rover with a MEMS IMU. docs/reference.md lists every parameter.
# `/**` fits the node under any name and in any namespace.
/**:
  ros__parameters:
    frequency: 30.0  # Hz; 0 gives every IMU sample

    # Adds the no-sideslip and standstill constraints. base_link should be on the axle that does
    # not steer. Use `tracked` if it steers by skidding, and `any` if it drives sideways.
    vehicle: car

    imu:
      # Heading is found once the rover has moved, or at once from gps/heading.
      grade: consumer  # or industrial

      # The mounting in base_link (forward, left, up). Unset, it is taken from /tf_static.
      # rpy_deg: [0.0, 0.0, 0.0]
      # xyz: [0.2, 0.0, 0.1]  # m

    gnss:
      # xyz: [0.0, 0.0, 0.6]  # m; the antenna in base_link
      default_std: [3.0, 6.0]  # m, horizontal and vertical, for fixes that state no covariance
      min_std: 0.02  # m; RTK receivers claim less than the mounting is known to
      # altitude_offset: 31.5  # m; the geoid's height, if altitudes are above sea level

    # A dual-antenna receiver on gps/heading, with its baseline pointing to the right.
    # heading.offset_deg: 90.0

    # Wheel speed holds the position through outages.
    # wheel.topic: wheel/odometry

    # So do the poses of lidar odometry or SLAM. See docs/sensors.md.
    # sensors: [slam]
    # slam: {type: pose, topic: lidar/odometry}

    # `both` publishes odom → base_link too. Where another node does that, take `map_to_odom`.
    tf.mode: auto
    publish_tf: true
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    # Set the datum to get the same map frame on each run.
    # datum: [-77.8463, 166.6683, -40.0]  # °, °, m above the ellipsoid

    # Resumes with the heading that the rover was parked with.
    # state.file: ~/.ros/polar_nav_state.json
