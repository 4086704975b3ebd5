description: A rolling icebreaker loiters across 70°N and ±180°, where the frame switches (2 h).
position: [70.0, 180.0, 12.0]
course: 20.0
at: 300.0
speed: 5.0
crab: 4.0
sway: {angles: [12, 3, 1.5], heave: 1.2, period: 11}
repeat: 4
legs:
  - {duration: 600}
  - {duration: 240, turn: 170, speed: 3}
  - {duration: 200, speed: 0.5, crab: 25}  # held in the ice
  - {duration: 120, speed: 6, crab: -4}
  - {duration: 400}
  - {duration: 240, turn: 185, speed: 5}
imu: {grade: tactical, rate: 100}
gnss: {rate: 1, std: [2, 4], xyz: [-6, 0, 18]}
heading: {std_deg: 0.3}
