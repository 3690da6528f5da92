"""What commands tell the user on standard error, which leaves standard output to their results."""

import sys


def say(message: str) -> None:
    print(f"cloud-radar: {message}", file=sys.stderr)


def warn(warning: str) -> None:
    say(f"warning: {warning}")
