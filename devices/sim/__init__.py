"""Simulators that speak each device's wire protocol. They share no framing code with drivers."""
