# Quantities carry their units. `repeats` takes each sweep twice, which shows the noise.
# A coil on port 1. For a capacitor, ask for its capacitance.
sweep: {start: 1 MHz, stop: 100 MHz, points: 199, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a variable, or the address itself
calibration: {method: one-port, standards: [open, short, load]}   # ideal; or `kit: 85052D`
procedure: {kind: one-port}
metrics:
  - {name: L, parameter: S11, quantity: inductance, at: 10 MHz}
  - {name: R, parameter: S11, quantity: resistance, at: 10 MHz}
plots: [{parameter: S11, quantity: inductance}, {parameter: S11, quantity: impedance}]
simulate: {dut: {element: coil, inductance: 470 nH}}   # read only under --simulate
