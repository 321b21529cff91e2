"""What the tests and the benchmarks both use: independent pricers, known trades and trial runs."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
GRID = {"grid": (0.01, 5)}
FORWARD = {"payoff": "forward", "strike": 1.5, **GRID}


def flags(options: dict) -> list[str]:
    """Python's keywords as the command's flags."""
    texts = {
        "--" + name.replace("_", "-"): ",".join(map(str, v)) if isinstance(v, list) else str(v)
        for name, v in options.items()
    }
    return [flag if text == "True" else f"{flag}={text}" for flag, text in texts.items()]
