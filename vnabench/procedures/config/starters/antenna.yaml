sweep: {start: 2.2 GHz, stop: 2.7 GHz, points: 201, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a VISA address, from the environment
calibration: {method: one-port, standards: [open, short, load]}   # ideal ones: name your `kit`
procedure: {kind: one-port}
metrics:
  - {name: best VSWR, parameter: S11, quantity: vswr, take: min, upper: 1.5}
  - {name: bandwidth, parameter: S11, quantity: vswr, take: bandwidth, level: 2, lower: 80 MHz}
  - {name: resistance, parameter: S11, quantity: resistance, at: 2.45 GHz}
plots: [{parameter: S11, quantity: vswr}]
simulate: {dut: {element: antenna, q: 15}}   # read only under --simulate
