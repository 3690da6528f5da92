"""Finds and checks the sensors' poses and range biases."""
