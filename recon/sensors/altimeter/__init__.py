"""An altimeter: height above the ground, or the range to it along beams that are fixed in the body."""
