"""From a case to a trajectory, an atmosphere and aerodynamic coefficients. See docs/method/reconstruction.md."""
