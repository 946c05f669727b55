# A load's VSWR against a limit, with a check of the drift.
name: load
sweep: {start: 100 MHz, stop: 6 GHz, points: 201, repeats: 2}
bench:
  analyzer: {driver: rohde-schwarz, address: "${VNA}"}
calibration: {method: one-port, kit: kits/coax-3.5mm.yaml}
procedure: {kind: one-port}
uncertainty: {standards: 0.002, repeatability: 0.001}
drift: {tolerance: 0.002}
limits:
  - {parameter: S11, quantity: vswr, upper: 1.6, guarded: true}
simulate:
  dut: {element: mismatch, delay: 80 ps}
