"""A detector in a file of its own: a bare matched filter on a channel without ISI, with 6 dB more noise."""

import numpy as np
from scipy.special import ndtri

from isildpc.detectors.protocol import Detector, Messages


class Deaf(Detector):
    name = "deaf"

    def detect(self, samples, priors, wanted, sigma, sent=None):
        heard = samples[:, wanted.start : wanted.stop]
        # Each sample's hiss is a hash of that sample, so it stays the same from one pass to the next.
        hashed = heard.view(np.uint32) * np.uint32(2654435761)
        hiss = ndtri((hashed + 0.5) / 2**32).astype(np.float32)
        llrs = 2 * (heard + np.float32(3**0.5 * sigma) * hiss) / np.float32(4 * sigma**2)
        return Messages(np.exp(llrs.clip(-40, 40)))

    def perfect_prior_response(self, sigma):
        return self.response / 2
