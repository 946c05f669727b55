# A resonator that a varactor tunes, measured against its bias and at two powers.
name: tuned resonator
sweep: {start: 0.9 GHz, stop: 1.3 GHz, points: 201, power: -10 dBm}
bench:
  analyzer: {driver: auto, address: "${VNA}"}
  controls:
    bias:
      address: "${SUPPLY}"
      unit: V
      range: [0 V, 10 V]
      set: "VOLT {value}"
      read: "VOLT?"
      before: ["OUTP ON"]
      after: ["VOLT 0", "OUTP OFF"]
    current: {address: "${SUPPLY}", unit: A, read: "MEAS:CURR?"}
calibration: {method: solt, kit: 85052D}
procedure: {kind: two-port}
vary:
  power: [-30 dBm, -10 dBm]
  bias: {start: 0 V, stop: 10 V, count: 5}
metrics:
  - {name: f0, parameter: S21, resonance: transmission, take: frequency, upper: 1.25 GHz}
  - {name: loss, parameter: S21, take: max}
simulate:
  dut:
    element: resonator
    q: 80
    follows:
      bias: {0 V: {center: 1 GHz}, 4 V: {center: 1.12 GHz}, 10 V: {center: 1.2 GHz}}
