"""The explorer of a case: its raw samples, beside what the entry state, the IMU and the prior predict."""

import numpy as np
import pandas as pd
import xarray as xr

from recon.formats.variables import Variable
from recon.reconstruction.explorer.sensors import stretches_of, table_panels
from recon.reconstruction.explorer.view import Trace, Track, View
from recon.reconstruction.flight import Flight
from recon.reconstruction.report.summary import event_title
from recon.reconstruction.results.innovations import rejection_variables
from recon.reconstruction.results.samples import table_variables
from recon.reconstruction.screening.predictions import predictions
from recon.reconstruction.screening.rejections import rejections
from recon.report.page import Verdict
from recon.runtime import numerics

_PREDICTED = 200  # samples of each sensor
_NOTE = "Dashed lines are rough predictions from the entry state, the IMU and the prior atmosphere. No filter has run."


def case_view(flight: Flight, table: pd.DataFrame) -> View:
    """Of what `screened` gives."""
    case, start = flight.case, flight.case.settings.entry.time
    variables = rejection_variables(rejections(flight, None))
    for key in case.settings.tables():
        variables |= table_variables(flight, key)
    stretches = stretches_of(raw := xr.Dataset(variables), start)
    panels = list(table_panels(raw, start, stretches, shown=True))
    with numerics(), np.errstate(all="ignore"):
        for instrument, time, _, expected, _ in predictions(flight, _PREDICTED):
            values = Variable(instrument.unit, instrument.name).factor * expected[0].T
            for panel in (
                each
                for each in panels
                if each.group == instrument.section.removeprefix("sensor.") and not instrument.differenced
            ):
                lines = zip(instrument.channels, values, strict=True)
                panel.traces[:0] = [Trace("predicted", name, time, each) for name, each in lines]
    events = [(event_title(name), time - start) for name, time in case.settings.events.items()]
    track, warnings = Track(case.name, np.array([0.0, case.duration]), {}, events), table.attrs["warnings"].splitlines()
    verdict = Verdict("care", "Something looks wrong") if warnings else Verdict("good", "Nothing looks wrong")
    method = f"Raw samples of {table.attrs['flight']}"
    return View(case.name, method, [(verdict, warnings)], start, [track], panels, stretches, [_NOTE])
