"""The calibrations of an analyser, one for each method, and the parts that they share."""
