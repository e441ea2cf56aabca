"""Slow and obvious versions of the link's parts, to compare the kernels with."""

import itertools

import numpy as np
from scipy.special import logsumexp


def all_words(n):
    return np.array(list(itertools.product((0, 1), repeat=n)))


def noiseless(words, taps, precoder=False):
    words = np.atleast_2d(words).astype(int)
    symbols = 1.0 - 2 * (np.cumsum(words, axis=1) % 2 if precoder else words)
    unit = np.array(taps) / np.linalg.norm(taps)
    return np.array([np.convolve(np.append(np.ones(len(taps) - 1), row), unit, "valid") for row in symbols])


def posteriors(words, log_weights):
    return np.array([logsumexp(log_weights[bit == 0]) - logsumexp(log_weights[bit == 1]) for bit in words.T])


def sum_product(others):
    return 2 * np.arctanh(np.prod(np.tanh(others / 2)))


def box_plus(a, b):
    return np.logaddexp(0, a + b) - np.logaddexp(a, b)


def min_sum(scaling=1.0, offset=0.0):
    return lambda others: np.prod(np.sign(others)) * max(scaling * np.abs(others).min() - offset, 0)


def propagate(matrix, llrs, rule, schedule, iterations):
    """The posterior LLRs after so many iterations."""
    messages = np.zeros(matrix.shape)
    for _ in range(iterations):
        seen = messages if schedule == "layered" else messages.copy()
        for check, row in enumerate(matrix):
            columns = np.flatnonzero(row)
            inputs = (llrs + seen.sum(axis=0) - seen[check])[columns]
            messages[check, columns] = [rule(np.delete(inputs, slot)) for slot in range(len(columns))]
    return llrs + messages.sum(axis=0)


def numbers(words, channel):
    """The symbols sent, counted from the highest level: Gray labels, then the precoder modulo M."""
    width = channel.pam.bit_length() - 1
    labels = words.reshape(len(words), -1, width) @ (1 << np.arange(width))[::-1]
    sent = np.argsort([number ^ (number >> 1) for number in range(channel.pam)])[labels]
    for step in range(channel.precoder_delay, sent.shape[1] if channel.precoder else 0):
        sent[:, step] = (sent[:, step] - sent[:, step - channel.precoder_delay]) % channel.pam
    return sent


def levels(pam):
    evenly = np.linspace(1, -1, pam)
    return evenly / np.sqrt(np.mean(evenly**2))


def outputs(words, channel):
    """One noiseless sample a symbol, from a filter that starts full of the highest level."""
    unit, sent = np.array(channel.taps) / np.linalg.norm(channel.taps), numbers(words, channel)
    return np.array(
        [np.convolve(levels(channel.pam)[np.pad(row, (channel.memory, 0))], unit, "valid") for row in sent]
    )
