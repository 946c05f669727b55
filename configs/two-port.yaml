# An attenuator after SOLT, with a verification standard.
name: attenuator
sweep: {start: 100 MHz, stop: 6 GHz, points: 201}
bench:
  analyzer: {driver: keysight-ena, address: "${VNA}"}
calibration:
  method: solt
  kit: kits/coax-3.5mm.yaml
  verify:
    - standard: {name: 25 ohm mismatch, kind: impedance, impedance: 25 ohm}
      tolerance: 0.01
procedure: {kind: two-port}
uncertainty: {noise: 1e-4}
limits:
  - {name: attenuation, parameter: S21, lower: -10.3 dB, upper: -9.7 dB}
  - {name: match, parameter: S11, upper: -25 dB}
simulate:
  dut: {element: attenuator, attenuation: 10 dB, delay: 100 ps}
