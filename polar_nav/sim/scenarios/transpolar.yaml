description: An airliner takes off at 65°N, crosses the North Pole and lands beyond it (6.6 h).
vehicle: aircraft
position: [90.0, -148.0, 10600.0]
course: 0.0  # arrives northwards along 148°W
at: 12200.0
legs:
  - {duration: 600}  # aligning at the gate
  - {duration: 40, speed: 80}
  - {duration: 120, speed: 130, climb: 1200, turn: 60}
  - {duration: 1140, speed: 250, climb: 9250, crab: 4}
  - {duration: 3000, crab: -6}
  - {duration: 60, turn: -20}
  - {duration: 3000}
  - {duration: 60, turn: 15}
  - {duration: 7000, crab: 3}
  - {duration: 60, turn: 25}
  - {duration: 7000, crab: -4}
  - {duration: 1300, speed: 120, climb: -9500}
  - {duration: 90, turn: -90, speed: 75, climb: -300}
  - {duration: 160, climb: -620, crab: 0}
  - {duration: 40, speed: 0}
  - {duration: 60}
imu: {grade: navigation, rate: 100, sampling: mean}
gnss: {rate: 1, std: [3, 5], outages: [[14000, 600]]}
