"""Why entries differ from the paper's. The numbers that back each reason are computed with the entry."""

from isildpc.reports.paper.sheets import Reason

MISPRINT = Reason(
    "A misprint in the dicode example",
    "The entry breaks a rule that the example must obey, and the paper's transfer function for this channel "
    "follows from our entries.",
)
WRONG_TRANSFER = Reason(
    "The transfer function of CH-III",
    "The printed formula and the plotted curve differ from each other, and both differ from the exact chain. "
    "A simulated BCJR detector, which uses no Markov chain, sides with ours.",
)
FOLLOWS_TRANSFER = Reason(
    "Erasure thresholds that follow a wrong transfer function",
    "These thresholds depend on the channel's transfer function, and the one plotted in the paper differs "
    "from the exact one.",
)
REPEATED_ROW = Reason("A repeated entry", "The printed value is that of the code in the row above.")
OTHER_COUPLING = Reason(
    "The other way of coupling",
    "The paper says that edges are spread uniformly, but its m = 1 column with erasures is that of the "
    "protograph which sends one edge of each variable to the next position. The two are different ensembles, "
    "and at small m the uniform one falls well short of the MAP bound.",
)
UNKNOWN_COUPLING = Reason(
    "Neither way of coupling",
    "Neither ensemble gives the printed value. The paper does not say how it spreads the edges of a "
    "protograph over more than two positions, and its recursion for uniform coupling is wrong as printed.",
)
MAP_AREA = Reason(
    "The MAP bound",
    "The bound is the zero of the Bethe entropy. The paper's own route, the area under the GEXIT curve, is "
    "followed here as a check.",
)
CUT_SHORT = Reason(
    "Printed thresholds with AWGN that are too high",
    "Decoding works below the printed value. Near a threshold it takes very many iterations, and most of all "
    "in a coupled chain, so a cap on iterations would raise the printed values in just this way. The paper "
    "gives neither its cap nor an error, so that cause is likely and not proven.",
)
ABOVE_WRONG_MAP = Reason(
    "A row with AWGN whose MAP bound is too high",
    "The printed MAP bound contradicts the entropy printed for it, and the coupled thresholds of the row are "
    "too high along with it.",
)
CLOSE_CALL = Reason(
    "Close calls with AWGN",
    "The printed value is outside our interval, but within twice our error, or at most 0.02 dB below. The "
    "paper's values are sampled too, and come with no error, so the difference may be chance. A finer "
    "--precision narrows ours.",
)
UNEXPLAINED = Reason("No cause found", "The second method gives the evidence shown.")
FOLLOWS_THRESHOLD = Reason(
    "Entropies that move with their threshold",
    "The printed entropy is near that of the printed threshold, and differs from ours as the threshold does.",
)
INEXACT_ENTROPY = Reason(
    "Entropies that do not fit their own threshold",
    "The printed entropy is not H(Z|Y) at the printed threshold, which needs no sampling: it is epsilon H(Z) "
    "with erasures, and a quadrature with AWGN. Some have three decimals and a zero added.",
)
AVERAGES_OUTSIDE = Reason(
    "The coupled recursion",
    "The paper's equations average over positions after raising to the powers. With uniform spreading each "
    "edge picks its own position, so the averages belong inside the powers.",
)
SOFT_MESSAGES = Reason(
    "Not every channel has ternary messages",
    "Messages are ternary when the input windows that give each output form an affine set over GF(2). The "
    "paper's three channels pass this test.",
)
