description: An aircraft at 78°N loses GNSS and flies on for two hours with a barometer (2.5 h).
vehicle: aircraft
position: [78.25, 15.5, 30.0]
course: 100.0
legs:
  - {duration: 600}  # aligning on the apron
  - {duration: 40, speed: 70}
  - {duration: 320, speed: 130, climb: 2500, turn: -120, crab: 3}
  - {duration: 240, climb: 1500}
  - {duration: 60, turn: 70}
  - {duration: 240}
  - {duration: 60, turn: -60}
  - {duration: 240}  # the jamming starts here
  - {duration: 1500, crab: -4}
  - {duration: 600, climb: 1500}
  - {duration: 90, turn: -80}
  - {duration: 2010, crab: 2}
  - {duration: 90, turn: -70}
  - {duration: 1500}
  - {duration: 600, climb: -2500}
  - {duration: 810}
imu: {grade: navigation, rate: 50, sampling: mean}
gnss: {rate: 1, std: [3, 5], outages: [[1800, 7201]]}
gravity: {std: 25, distance: 30000}
pressure: {std: 5, rate: 2}
untold: {pressure_offset: 70, pressure_scale: 0.04, pressure_drift: 25}
