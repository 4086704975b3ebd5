description: The paper's flight, with half an hour of alignment and then 3.5 h at mid-latitude (4 h).
vehicle: aircraft
position: [34.0, 109.0, 450.0]
course: 50.0
legs:
  - {duration: 1800}
  - {duration: 40, speed: 75}
  - {duration: 560, speed: 160, climb: 6000, crab: 3}
  - {duration: 600}
  - {duration: 60, turn: 45}
  - {duration: 1740}
  - {duration: 90, turn: 90}
  - {duration: 1110, crab: -4}
  - {duration: 90, turn: 100}
  - {duration: 1710, climb: 1000}
  - {duration: 60, turn: 50}
  - {duration: 1740, crab: 2}
  - {duration: 180, turn: -200}
  - {duration: 1620, climb: -1000}
  - {duration: 120, turn: 150}
  - {duration: 1680}
  - {duration: 1100, speed: 70, climb: -6000, crab: 0}
  - {duration: 40, speed: 0}
  - {duration: 60}
imu: {grade: navigation, rate: 200, sampling: mean, gyro_bias: 0.01, accel_bias: 20}
gnss: {rate: 1, std: [3, 3]}
