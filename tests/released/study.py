"""A user's script, as it stood when release 0.2.0 stored its fingerprints. Never edit it."""

import argparse

import numpy as np

import rsbf_fast as rf

SETTINGS = argparse.Namespace(noise=0.1)
ANTENNAS = {"M": 2}


def channels(rng, Pmax):
    H, h, g = (rng.normal(size=(n, 4, 2)) @ [1, 1j] for n in (ANTENNAS["M"], 1, 2))
    return rf.Problem(H_AR=H.T, h_RB=h, h_RE=0.3 * g, Pmax=Pmax, sigma2=SETTINGS.noise)


def mine(problem, eves, rng):
    return np.sqrt(problem.Pmax) * np.eye(problem.M)[0], np.exp(2j * np.pi * rng.random(problem.N))


STUDY = {"trials": 2, "scenario": channels, "schemes": [mine, "minimax"], "vary": {"Pmax": [1, 10]}}
