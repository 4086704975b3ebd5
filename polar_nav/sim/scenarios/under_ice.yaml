description: A submersible dives at 89.9°N and runs past the pole for two hours on a DVL (2.4 h).
position: [90.0, 30.0, -60.0]
course: 0.0  # arrives northwards along 30°E
at: 7050.0
miss: 150.0
legs:
  - {duration: 300}  # aligning in a lead
  - {duration: 20, speed: 2}
  - {duration: 160}
  - {duration: 40, turn: 90}
  - {duration: 200}
  - {duration: 40, turn: 90}
  - {duration: 200, speed: 1.5}
  - {duration: 40, turn: 90}
  - {duration: 200, speed: 2}
  - {duration: 40, turn: 90}
  - {duration: 260}
  - {duration: 300, climb: -59.5}  # the dive
  - {duration: 6900}
imu: {grade: navigation, rate: 50, sampling: mean}
gnss: {rate: 1, std: [1.5, 4], xyz: [-0.5, 0, 0.9], outages: [[1500, 7201]]}
gravity: {std: 25, distance: 30000}
pressure: {std: 200, rate: 2, medium: seawater}
body_velocity: {std: 0.01, rate: 2, xyz: [0.8, 0, -0.3]}
untold: {body_velocity_scale: 0.004, body_velocity_rpy_deg: [0, 0, 0.7], pressure_scale: 0.002}
