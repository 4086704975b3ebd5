description: A tractor winds over the Antarctic plateau and across the South Pole (1 h).
vehicle: car
position: [-90.0, 166.0, 2835.0]
course: 180.0  # arrives southwards along 166°E
at: 2000.0
repeat: 4
legs:
  - {duration: 60}
  - {duration: 10, speed: 4}
  - {duration: 150, climb: 4}
  - {duration: 20, turn: 50}
  - {duration: 160, speed: 5}
  - {duration: 30, turn: -95, speed: 3}
  - {duration: 200, climb: -3, speed: 5}
  - {duration: 20, turn: 55}
  - {duration: 240}
  - {duration: 10, speed: 0}
imu: {grade: industrial, rate: 100}
gnss: {rate: 5, std: [1.5, 4], xyz: [0.5, 0, 2.5], velocity_std: 0.1, outages: [[1300, 45]]}
