"""The measurements behind the manual's figures that are no run of a suite."""

from importlib import import_module

NAMES = [
    "auto",
    "branches",
    "buildable",
    "chance",
    "equalities",
    "fits",
    "fronts",
    "genetic",
    "hosts",
    "overhead",
    "studies",
]


def measure(name: str, arguments: list[str]) -> None:
    import_module(f"{__name__}.{name}").main(arguments)
