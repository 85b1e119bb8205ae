"""Measures lwmcmc beside other samplers and simulators."""
