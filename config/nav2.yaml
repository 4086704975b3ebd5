# A GNSS rover under Nav2, for nav2.launch.py. docs/nav2.md gives the reason for each value.

# polar_nav's defaults. Your own params_file replaces them.
/**:
  ros__parameters:
    frequency: 50.0
    two_d_mode: true
    tf:
      mode: both
      wait_for_heading: true
    base_link_frame: base_footprint  # the root of the robot's URDF, on the ground

# The rest is merged into Nav2's parameter file.
bt_navigator:
  ros__parameters:
    odom_topic: odometry/local

controller_server:
  ros__parameters:
    odom_topic: odometry/local

velocity_smoother:
  ros__parameters:
    odom_topic: odometry/local

local_costmap:
  local_costmap:
    ros__parameters:
      initial_transform_timeout: 3600.0

global_costmap:
  global_costmap:
    ros__parameters:
      initial_transform_timeout: 3600.0
      plugins: [obstacle_layer, inflation_layer]
      rolling_window: true
      width: 100
      height: 100
      resolution: 0.1
