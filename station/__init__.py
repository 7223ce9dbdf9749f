"""The daemon and its faces. Python modules are internal: see docs/architecture.md."""
