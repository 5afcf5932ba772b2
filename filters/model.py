"""What a filter needs from a problem, and what it leaves behind for the smoother.

A step first takes in the measurements at its own time, and then moves the state to the time of the next step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

from recon.runtime import Array


class State(Protocol):
    """A tree of arrays. Its covariance describes the `delta` of `plus`."""

    def plus(self, delta: Array) -> Self:
        """The state displaced by a vector."""

    def minus(self, other: Self) -> Array:
        """The vector that displaces `other` to this state."""


class Model(Protocol):
    """A tree of arrays with pure methods. `inputs` holds whatever is known about one step."""

    def dynamics(self, about: Any, inputs: Any) -> tuple[Callable[[Any], Any], Array]:
        """For states near `about`: the function that gives the next state, and G, (n, q), where G G' is its noise."""

    def observe(self, about: Any, state: Any, inputs: Any) -> tuple[Array, Array]:
        """For a state near `about`: each channel's expected value, and its noise sigma or infinity to leave it out."""


class Gaussian(NamedTuple):
    mean: Any
    covariance: Array


class Problem(NamedTuple):
    model: Model
    prior: Gaussian  # at the first step, before its measurements
    inputs: Any  # a tree of arrays, one row a step
    observed: Array  # (steps, m); NaN where a channel has no sample
    gate: Array  # (m,); a sample further than this many sigmas from all other evidence is rejected


class Affine(NamedTuple):
    """f(delta) = value + matrix delta + scatter w, where w is independent noise of unit variance."""

    value: Array
    matrix: Array
    scatter: Array | None


class Linearisation(Protocol):
    """What tells one Kalman filter from another. A tree of arrays."""

    @property
    def most_repeats(self) -> Array:
        """How often an update may be linearised again about its own result."""

    @property
    def gives_centroids(self) -> bool:
        """Whether a predicted mean is that of the whole distribution, and not the image of the earlier mean."""

    def linearise(self, function: Callable[[Array], tuple[Array, Any]], covariance: Array) -> tuple[Affine, Any]:
        """The function's first output for deltas of this covariance about zero, and its second output at zero."""


class Innovations(NamedTuple):
    """One value a channel."""

    value: Array  # observed minus predicted; NaN where not compared
    sigma: Array
    whitened: Array  # independent and of unit variance if the model is right; zero where not used
    whitened_sigma: Array  # what `whitened` was divided by: the sigma, given the channels before it
    noise_sigma: Array
    used: Array
    rejected: Array


class Linearised(NamedTuple):
    """One forward step as a linear problem. Measurement rows are scaled so that their noise is white."""

    posterior: Gaussian
    correction: Array  # (n,) posterior mean minus prior mean
    sensitivity: Array  # (m, n) H; zero in the rows that were not used
    residual: Array  # (m,) about the prior mean
    gain: Array  # (n, m)
    transition: Array  # (n, n) F
    noise_root: Array  # (n, q) G
    model_root: Array = None  # the model's own G, if the scatter of the linearisation has been mixed into that one


class SmoothedNoise(NamedTuple):
    """What all the measurements say of the unit process noises of one step."""

    mean: Array  # (q,)
    explained: Array  # (q,) the fall of each variance, which is also the expected square of its mean
    # Their errors are `from_state` times the state's error, plus something independent of that.
    from_state: Array  # (q, n)
    with_next: Array  # (q, n) the covariance of that something with the next state's error


class Estimate(NamedTuple):
    """The result at one step."""

    mean: Any
    covariance: Array
    # (n, n): the error at the next step is this times the error here, plus something independent of it.
    error_transition: Array
    sensitivity: Array = None  # as in Linearised. Only the smoother gives these two.
    noise: SmoothedNoise | None = None
