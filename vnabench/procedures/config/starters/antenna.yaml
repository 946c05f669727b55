# Quantities carry their units. `repeats` takes each sweep twice, which shows the noise.
# In dB a loss is negative: a return loss of 20 dB or better is `upper: -20 dB`.
sweep: {start: 2.2 GHz, stop: 2.7 GHz, points: 201, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a variable, or the address itself
calibration: {method: one-port, standards: [open, short, load]}   # ideal; or `kit: 85052D`
procedure: {kind: one-port}
metrics:
  - {name: best VSWR, parameter: S11, quantity: vswr, take: min, upper: 1.5}
  - {name: bandwidth, parameter: S11, quantity: vswr, take: bandwidth, level: 2, lower: 80 MHz}
  - {name: resistance, parameter: S11, quantity: resistance, at: 2.45 GHz}
plots: [{parameter: S11, quantity: vswr}]
simulate: {dut: {element: antenna, q: 15}}   # read only under --simulate
