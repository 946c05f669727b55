# Quantities carry their units. `repeats` takes each sweep twice, which shows the noise.
# Starting at one step suits the impedance plot. More points see further; this sees 39 m.
sweep: {start: 2.5 MHz, stop: 1 GHz, points: 400, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a variable, or the address itself
calibration: {method: one-port, standards: [open, short, load]}   # ideal; or `kit: 85052D`
procedure: {kind: one-port}
metrics: [{name: fault, parameter: S11, take: distance, velocity_factor: 0.66}]
plots: [{parameter: S11, quantity: tdr, velocity_factor: 0.66}]
simulate: {dut: cable}   # read only under --simulate
