"""Measures lwmcmc beside emcee, Stan and nuts-rs."""
