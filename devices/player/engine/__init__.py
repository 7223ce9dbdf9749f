"""The libVLC process: `python -m devices.player.engine`. The daemon imports none of it."""
