"""The X server's side of the player. It runs in the daemon, so the grey outlasts libVLC."""
