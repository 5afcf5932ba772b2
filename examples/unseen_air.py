"""Onboard estimators along MSL-like entries, through air that their models did not expect.

python examples/unseen_air.py wagner                     # each of Wagner's scenarios, left out of the fit
python examples/unseen_air.py seasons ensemble.nc        # half of an ensemble made thinner or denser, in wind or none
python examples/unseen_air.py profiles 201605_data.csv   # the later half of a set of measured profiles
"""

import sys

import pandas as pd

import recon

SCENARIOS = ("average", "minimum", "maximum", "warm", "cold", "dust-low", "dust-average", "dust-high")
NAMES, SCORES = ("bayes", "scale-factor", "pens"), ["ahead_error", "drag_error", "drag_error_sigma", "coverage"]


def fitted(source, names, track_length=None):
    """Without Wagner's own members, which would know the truth."""
    options = {"pens": {"published": 0}, "bayes": {"track_length": track_length}}
    return [recon.fit_onboard(source, name, **options.get(name, {})) for name in names]


def scored(models, air, entries):
    return 100 * recon.compare_onboard(models, atmospheres=air, entries=entries)[SCORES].to_dataframe()


def wagner(scenarios=SCENARIOS, amplitudes=(0.0, 0.2, 1.0), names=NAMES, entries=200, track_length=None):
    """The models know the other seven means. The truth is the eighth, under his potholes, shears and noise."""
    means = {name: recon.sample_atmosphere(f"wagner-{name}", 1, perturbation="none") for name in SCENARIOS}
    tables = {}
    for name in scenarios:
        models = fitted([means[other] for other in SCENARIOS if other != name], names, track_length)
        for amplitude in amplitudes:
            options = {"perturbation": "wagner", "amplitude": amplitude, "downrange": "1000 km"}
            air = recon.sample_atmosphere(
                f"wagner-{name}", entries, **options if amplitude else {"perturbation": "none"}
            )
            tables[name, amplitude] = scored(models, air, entries)
    return pd.concat(tables)


def seasons(source, factors=(0.85, 1.0, 1.1, 1.25), names=NAMES, entries=200):
    known, unseen = halves(source)
    winds = recon.sample_atmosphere("gram-like", unseen.sizes["member"]).interp(altitude=unseen.altitude)
    models, tables = fitted(known, names), {}
    for factor in factors:
        calm = unseen[["density"]].assign(density=unseen.density.copy(data=factor * unseen.density))
        windy = calm.assign({key: winds[key].assign_coords(member=calm.member) for key in ("wind_north", "wind_east")})
        tables |= {(factor, "calm"): scored(models, calm, entries), (factor, "wind"): scored(models, windy, entries)}
    return pd.concat(tables)


def profiles(source, names=NAMES, entries=200):
    known, unseen = halves(source)
    sources = {"the earlier half": known, "gram-like": "gram-like"}
    return pd.concat({key: scored(fitted(each, names), unseen, entries) for key, each in sources.items()})


def halves(source):
    whole = recon.sample_atmosphere(source, perturbation="given")
    middle = whole.sizes["member"] // 2
    return whole.isel(member=slice(middle)), whole.isel(member=slice(middle, None))


if __name__ == "__main__":
    table = {"wagner": wagner, "seasons": seasons, "profiles": profiles}[sys.argv[1]](*sys.argv[2:3])
    print("In percent:", table.round(2).to_string(), sep="\n")
