# Quantities carry their units. `repeats` takes each sweep twice, which shows the noise.
sweep: {start: 1998 MHz, stop: 2002 MHz, points: 201, repeats: 2}   # some widths to each side
bench: {analyzer: {driver: auto, address: "${VNA}"}}   # a variable, or the address itself
calibration: {method: one-port, standards: [open, short, load]}   # ideal; or `kit: 85052D`
procedure: {kind: one-port}   # a two-port's resonance is a transmission or a notch, in S21
metrics:
  - {name: frequency, parameter: S11, resonance: reflection, take: frequency}
  - {name: loaded Q, parameter: S11, resonance: reflection, take: loaded-q}
  - {name: unloaded Q, parameter: S11, resonance: reflection, take: unloaded-q}
  - {name: coupling Q, parameter: S11, resonance: reflection, take: coupling-q}
simulate: {dut: {element: resonator, q: 5000}}   # read only under --simulate
