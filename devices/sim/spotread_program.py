"""The stand-in for spotread. It asks a SimulatedSpotread what the instrument sees."""

import os
import socket
import sys


def _ask(address: str, question: str) -> str:
    with socket.socket(socket.AF_UNIX) as instrument:
        instrument.connect(address)
        instrument.sendall(f"{question}\n".encode())
        with instrument.makefile() as answer:
            return answer.read()


def _prompt(text: str) -> bool:
    """Wait for a key, and say whether to go on. A bare newline is no key."""
    print(f"\n{text}", end="", flush=True)
    key = next((line[0] for line in sys.stdin if line != "\n"), "Q")
    return key not in "qQ\x1b"


def main(address: str, *arguments: str) -> int:
    if "ARGYLL_NOT_INTERACTIVE" not in os.environ:
        print("Error - this stand-in has no terminal mode")
        return 1
    if not _ask(address, " ".join(("start", *arguments))):
        print("Diagnostic: Unknown, inappropriate or no instrument detected")
        return 1
    going = True
    while going and _prompt("Hit ESC or Q to exit, any other key to take a reading: "):
        if not (line := _ask(address, "read")):
            sys.stdin.read()  # The instrument hangs.
            return 1
        print(f"\n{line}")
        if "failed" in line:
            going = _prompt("Hit Esc or Q to give up, any other key to retry:")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
