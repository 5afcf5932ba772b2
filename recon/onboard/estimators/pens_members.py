"""The members of PENS: Wagner's published networks, and new ones trained on profiles."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.cluster.vq import kmeans
from scipy.special import expit

from recon.atmospheres.ensembles.sampling import sample
from recon.atmospheres.models import climate
from recon.atmospheres.models.model import Model
from recon.atmospheres.profiles import Profiles
from recon.compilation import compiled
from recon.errors import InputError, choose
from recon.onboard.estimators.common.interface import Place
from recon.onboard.estimators.common.lesson import Kind, Learnt, Lesson, Options
from recon.onboard.estimators.common.table import Table
from recon.onboard.estimators.pens import FITTED, FLOWN, PUBLISHED, SCHEMES, Networks, Pens
from recon.planets.datums import AREOID, UNSTATED
from recon.runtime import Array, Floats, check_count, take

SUBSETS = {0: (), 3: ("average", "warm", "cold"), 5: climate.SCENARIOS[:5], 8: climate.SCENARIOS}
_NODES = 24  # his have up to 15, for smoother profiles
_MOST_MEMBERS = 64
_STAND_INS = 2000  # days drawn from a model, to be clustered
_BRACKET = 3.0  # sigmas
_SAME = 2e-3  # of log density, within which a new member repeats an old one
_BOXES = ("south_low", "south_high", "north_low", "north_high")
_LOWEST, _HIGHEST = [4.0, -90.0, 56.2], [152.0, 45.0, 78.8]  # of what he trained on


def learn(lesson: Lesson, corrected: int) -> Pens:
    """An update keeps the older members, and trains those of the flown season afresh, with one for its mean."""
    model, options, before = lesson.model, lesson.options, lesson.before
    if before is not None:
        old = [take(before.networks, n) for n in np.flatnonzero(before.networks.origin != FLOWN)]
    elif model.body.name == "mars" and (model.datum in (AREOID, UNSTATED) or model.place is not None):
        old = published(model, 8 if options.published is None else options.published)
    elif options.published:
        raise InputError("published: Wagner's networks need Mars, and the areoid or a place on another datum")
    else:
        old = []
    if not (options.members or old):
        raise InputError("members: must be one or more where no published network is used")
    new = [model.log_mean] * lesson.flown
    if options.members:
        days = (
            expected_days(model, lesson.days)
            if lesson.days
            else np.log(sample(model, _STAND_INS, lesson.random).density, dtype=float)
        )
        new += list(representatives(model, days, options.members, lesson.random))
    place = np.array([climate.LATITUDE, climate.LONGITUDE]) if model.place is None else model.place
    settings = [np.array(float(each)) for each in (SCHEMES.index(options.scheme), options.echo, corrected)]

    def ensemble(members: list[Networks]) -> Pens:
        networks = Networks(*(np.array(part, float) for part in zip(*members, strict=True)))
        return Pens(Table.of(model), networks, place, *settings)

    known = _profiles(ensemble(old)) if old else []
    fresh = [day for day in new if all(np.abs(day - each).max() > _SAME for each in known)]
    return ensemble(old + [trained(model.altitude, day, FLOWN if lesson.flown else FITTED) for day in fresh])


@compiled
def _profiles(pens: Pens) -> Array:
    return jnp.log(jax.vmap(lambda altitude: pens.members(Place(altitude)))(pens.table.altitude)).T


def published(model: Model, count: int) -> list[Networks]:
    """One for each member, with altitudes moved to the model's datum."""
    shift = np.zeros(3)
    if count and model.datum not in (AREOID, UNSTATED) and model.place is not None:
        shift[0] = (AREOID.radius(*model.place) - model.datum.radius(*model.place)) / 1e3
    members = []
    for scenario in SUBSETS[count]:
        centre, width, nodes, offset = zip(*(climate.coefficients(scenario, box) for box in _BOXES), strict=True)
        padded = [np.pad(each, ((0, _NODES - len(each)), (0, 0))) for each in nodes]
        limits = _LOWEST + shift, _HIGHEST + shift, climate.SEAM + 1e3 * shift[0]
        members.append(
            Networks(centre + shift, np.array(width), np.array(padded), np.array(offset), *limits, PUBLISHED)
        )
    return members


def trained(altitude: Floats, log_density: Floats, origin: int) -> Networks:
    """The hidden nodes are spread evenly in altitude, so that least squares gives the output weights at once."""
    seam, boxes = (altitude[0] + altitude[-1]) / 2, []
    for low, high in ((altitude[0], seam + climate.BLEND), (seam - climate.BLEND, altitude[-1])):
        heights = np.linspace(max(low, altitude[0]), min(high, altitude[-1]), 400)
        values, centre, width = np.interp(heights, altitude, log_density), heights.mean(), np.ptp(heights) / 2
        nodes, steepness = np.zeros((_NODES, 5)), np.append(0.2, np.full(_NODES - 1, _NODES / 2))
        nodes[:, 0], nodes[:, 1] = steepness * np.append(0, np.linspace(-1.1, 1.1, _NODES - 1)), steepness
        hidden = np.column_stack(
            [np.ones(len(heights)), expit(nodes[:, 0] + np.outer(heights - centre, steepness) / width)]
        )
        offset, *nodes[:, 4] = np.linalg.lstsq(hidden, values)[0]
        boxes.append(([centre / 1e3, 0, 0], [width / 1e3, 1, 1], nodes, offset))
    limits = np.array([[altitude[0] / 1e3, -90, 0], [altitude[-1] / 1e3, 90, 360]])
    centre, width, nodes, offset = map(np.array, zip(*boxes, *boxes, strict=True))
    return Networks(centre, width, nodes, offset, limits[0], limits[1], seam, origin)


def expected_days(model: Model, groups: list[Profiles]) -> Floats:
    """Each profile at every level, drawn towards the model's mean where it is uncertain or missing."""
    whole, days = model.predictive(), []
    covariance = whole.correlation * np.outer(whole.log_sigma, whole.log_sigma)
    for group in groups:
        departures = group.measured().log_density - model.log_mean
        for seen in np.unique(~np.isnan(departures), axis=0):
            rows, pairs = departures[(np.isnan(departures) != seen).all(axis=1)], np.ix_(seen, seen)
            spread = covariance[pairs] + np.diag(1e-8 * np.diag(covariance)[seen])
            spread += 0.0 if group.error is None else group.error[pairs]
            days.append(model.log_mean + rows[:, seen] @ np.linalg.solve(spread, covariance[seen]))
    return np.vstack(days)


def representatives(model: Model, days: Floats, most: int, random: np.random.Generator) -> Floats:
    """The days themselves if they are few. Otherwise the means of their clusters, which lack each day's own noise.

    A blend cannot leave its members' envelope, and those means lie well inside the days'. So four more bracket them.
    """
    if len(days) <= most:
        return days
    centres = kmeans((days - model.log_mean) / model.log_sigma, most, iter=3, seed=random)[0]
    bounds = np.vstack([_BRACKET * model.log_sigma, np.full(len(model.altitude), np.log(2))])
    return np.asarray(model.log_mean + np.vstack([centres * model.log_sigma, bounds, -bounds]))


def _checked(options: Options) -> Options:
    choose("scheme", options.scheme, SCHEMES)
    if options.published not in (None, *SUBSETS):
        raise InputError(f"published: must be 0, 3, 5 or 8; got {options.published!r}")
    check_count("members", options.members, 0, _MOST_MEMBERS)
    if options.echo and options.scheme == "least-squares":
        raise InputError("echo: it is a blend of the members, so least squares cannot weight it beside them")
    return options._replace(
        members=int(options.members), echo=bool(options.echo), published=options.published and int(options.published)
    )


_OPTIONS = ("scheme", "echo", "published", "members")
PLAIN = Kind(Pens, lambda lesson: Learnt(learn(lesson, corrected=0)), _OPTIONS, _checked)
CORRECTED = Kind(Pens, lambda lesson: Learnt(learn(lesson, corrected=1)), _OPTIONS, _checked)
