sweep: {start: 800 MHz, stop: 1.2 GHz, points: 401, repeats: 2}
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a VISA address, from the environment
calibration: {method: solt, standards: [open, short, load, thru]}   # ideal ones: name your `kit`
procedure: {kind: two-port}
metrics:
  - {name: peak, parameter: S21, take: max, lower: -1 dB}
  - {name: bandwidth, parameter: S21, take: bandwidth, drop: 3 dB, lower: 95 MHz}
  - {name: centre, parameter: S21, take: center, drop: 3 dB}
limits: [{name: stop band, parameter: S21, band: [1.15 GHz, 1.2 GHz], upper: -40 dB}]
simulate: {dut: filter}   # read only under --simulate
