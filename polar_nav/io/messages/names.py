"""The names of the message types and topics that the package knows."""

from polar_nav.core.output.layouts import SOLUTION

IMU = "sensor_msgs/msg/Imu"
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE = "geometry_msgs/msg/TwistWithCovarianceStamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
POSE = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE = "geometry_msgs/msg/PoseWithCovarianceStamped"
FLOAT64 = "std_msgs/msg/Float64"
FLOAT64_ARRAY = "std_msgs/msg/Float64MultiArray"
STRING = "std_msgs/msg/String"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"

# What each input may be published as, by its role.
INPUT_TYPES = {
    "imu": (IMU,),
    "fix": (NAV_SAT_FIX,),
    "velocity": (TWIST_WITH_COVARIANCE, TWIST),
    "heading": (IMU, QUATERNION, POSE_WITH_COVARIANCE),
    "wheel_speed": (ODOMETRY,),
}

INPUT_TOPICS = {
    "imu": "imu/data",
    "fix": "gps/fix",
    "velocity": "gps/vel",
    "heading": "gps/heading",
}

# A simulated bag holds its truth as one array a row, labelled with the names of the columns.
TRUTH_TOPIC = "/truth/solution"
TRUTH_LABEL = ",".join(SOLUTION.names or ())
