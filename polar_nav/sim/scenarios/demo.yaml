description: A survey aircraft crosses the North Pole, through an outage and wild fixes (45 min).
vehicle: aircraft
position: [90.0, -60.0, 5030.0]
course: 0.0  # arrives northwards along 60°W
at: 1500.0
legs:
  - {duration: 60}
  - {duration: 30, speed: 70}
  - {duration: 90, speed: 150, climb: 1200, turn: 75}
  - {duration: 240, speed: 240, climb: 3800, crab: 5}
  - {duration: 80, turn: -80}
  - {duration: 300}
  - {duration: 70, turn: 65}
  - {duration: 330, crab: -4}
  - {duration: 50, turn: -35}
  - {duration: 500}
  - {duration: 60, turn: -50}
  - {duration: 280, crab: 3}
  - {duration: 80, turn: 75}
  - {duration: 530, climb: -1500}
imu: {grade: navigation, rate: 50, sampling: mean}
gnss: {rate: 1, std: [3, 5], outliers: 0.004, outages: [[1850, 180]]}
