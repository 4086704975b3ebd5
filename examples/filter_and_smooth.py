"""Filter and smooth arrays: python filter_and_smooth.py FOLDER, with imu.csv and gnss.csv in it."""

import sys
from pathlib import Path

import numpy as np

from polar_nav import STATUS_NAMES, Batch, Fix, Navigator, Smoother

folder = Path(sys.argv[1])
imu = np.loadtxt(folder / "imu.csv", delimiter=",", skiprows=1)
gnss = np.loadtxt(folder / "gnss.csv", delimiter=",", skiprows=1, usecols=range(7))
fixes = [Fix(*row[:4].tolist(), np.diag(row[4:] ** 2).ravel().tolist()) for row in gnss]
batch, settings = Batch(imu, fixes), {"frequency": 10}

navigator = Navigator(settings)
filtered = navigator.process(batch).rows
for notice in navigator.take_notices():
    print(notice.text)

with Smoother(settings) as smoother:
    smoother.process(batch)
    smoothed = np.concatenate([solutions.rows for solutions in smoother.results()])

for name, rows in (("filtered", filtered), ("smoothed", smoothed)):
    status = STATUS_NAMES[rows["status"][0]]
    print(f"{name}: starts {status}, median east sigma {np.median(rows['std_e']):.2f} m")
