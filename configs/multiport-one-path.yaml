# A hybrid on an analyser that drives only its port 1. Each load is measured first.
name: hybrid
sweep: {start: 1 GHz, stop: 2 GHz, points: 101}
bench:
  analyzer: {driver: nanovna-v2, address: "${VNA}"}
calibration: {method: one-path, standards: [open, short, load, thru]}
procedure: {kind: multiport, ports: 4, terminations: measure}
simulate:
  dut: {element: hybrid, delay: 200 ps}
  load_vswr: 1.2
