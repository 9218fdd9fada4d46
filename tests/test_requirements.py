"""The pins fit pyproject.toml on every supported platform, and both allow only what works."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
BOUNDS = [
    Requirement(line) for line in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dask"]
]
PINS = [
    Requirement(line)
    for name in ("requirements.txt", "requirements-dev.txt", "requirements-docs.txt")
    for line in (ROOT / name).read_text("utf-8").splitlines()
    if line[:1].isalnum()
]
PLATFORMS = {
    "linux": {"sys_platform": "linux", "platform_machine": "x86_64"},
    "windows": {"sys_platform": "win32", "platform_machine": "AMD64"},
    "arm mac": {"sys_platform": "darwin", "platform_machine": "arm64"},
    "intel mac": {"sys_platform": "darwin", "platform_machine": "x86_64"},
}
PYTHONS = ["3.11.0", "3.11.5", "3.12.0", "3.13.0", "3.14.0", "3.15.0"]
SUPPORTED = [
    (platform, python)
    for platform in PLATFORMS
    for python in PYTHONS
    if platform != "intel mac" or python < "3.14"
]


def in_force(requirements, platform, python):
    markers = PLATFORMS[platform] | {
        "python_version": python.rpartition(".")[0],
        "python_full_version": python,
    }
    return [each for each in requirements if each.marker is None or each.marker.evaluate(markers)]


def pinned(platform, python):
    """The version that pip takes of each package there."""
    versions = {}
    for pin in in_force(PINS, platform, python):
        (exact,) = pin.specifier
        assert exact.operator == "==", pin
        assert pin.name not in versions, f"{pin.name} is pinned twice"
        versions[pin.name] = exact.version
    return versions


@pytest.mark.parametrize(("platform", "python"), SUPPORTED)
def test_each_dependency_has_one_pin_within_its_bounds(platform, python):
    versions = pinned(platform, python)
    for bound in in_force(BOUNDS, platform, python):
        assert versions[bound.name] in bound.specifier, bound
    assert versions.keys() >= pinned("linux", "3.13.0").keys()  # the markers leave no gap


@pytest.mark.parametrize(
    ("platform", "python", "needed"),
    [
        ("intel mac", "3.11.5", "numba<0.63 llvmlite<0.46 numpy<2.4"),
        ("intel mac", "3.13.0", "numba<0.63 llvmlite<0.46 numpy<2.4"),
        ("windows", "3.15.0", "numpy>=2.5 scipy>=1.18 contourpy>=1.4"),
        ("windows", "3.11.5", "solara-assets!=1.58.2"),
        ("linux", "3.11.0", "pymdown-extensions<13"),
    ],
)
def test_pins_keep_to_the_releases_that_install_from_wheels(platform, python, needed):
    versions = pinned(platform, python)
    for requirement in map(Requirement, needed.split()):
        assert versions[requirement.name] in requirement.specifier, requirement


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("mesa", "3.4.1"),
        ("mesa", "3.4.2"),
        ("mesa", "4.0.0"),
        ("numba", "0.69.0"),
        ("rdata", "1.2.0"),
        ("pandas", "2.2.0"),
        ("matplotlib", "3.10.6"),
    ],
)
def test_releases_that_fail_or_may_fail_are_not_allowed(name, version):
    (bound,) = (bound for bound in BOUNDS if bound.name == name)
    assert version not in bound.specifier
