import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "polar_nav"
manifest = ElementTree.parse("package.xml")
is_wheel = bool({"bdist_wheel", "editable_wheel"} & set(sys.argv))


def files(folder: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob("*.*"))


setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "scenarios/*.yaml", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", files("launch")),
        (f"share/{NAME}/config", files("config")),
        # pip writes a bin/polar-nav of its own.
        *([] if is_wheel else [("bin", ["resource/polar-nav"])]),
    ],
    # pip brings all of these. colcon brings none, and rosdep those in package.xml.
    install_requires=[
        "lz4>=3.1",
        "matplotlib>=3.5",
        "mcap>=1.1",
        "netCDF4>=1.5.8",
        "numba>=0.55",
        "numpy>=1.21",
        "plotly>=5.15",
        "polars>=1.35",
        "pygeomag>=1.1",
        "pymavlink>=2.4.42",
        "pynmea2>=1.18",
        "pyproj>=3.3",
        "pyubx2>=1.2",
        "pyulog>=1.0",
        "PyYAML>=5.4",
        "rosbags>=0.10.11",
        "scipy>=1.8",
        "tqdm>=4.57",
        "transforms3d>=0.4.2",
        "zstandard>=0.17",
    ],
    extras_require={"test": ["pytest"]},
    zip_safe=False,
    entry_points={
        "console_scripts": [
            "polar-nav = polar_nav.cli.main:main",
            "polar_nav_node = polar_nav.ros.main:node",
            "polar_nav_player = polar_nav.ros.main:player",
        ]
    },
)
