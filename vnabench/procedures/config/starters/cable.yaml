# Starting at one step suits the impedance plot. More points see further; this sees 39 m.
sweep: {start: 2.5 MHz, stop: 1 GHz, points: 400, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a VISA address, from the environment
calibration: {method: one-port, standards: [open, short, load]}   # ideal ones: name your `kit`
procedure: {kind: one-port}
metrics: [{name: fault, parameter: S11, take: distance, velocity_factor: 0.66}]
plots: [{parameter: S11, quantity: tdr, velocity_factor: 0.66}]
simulate: {dut: cable}   # read only under --simulate
