# A reciprocal two-port, from one analyser port and a sliding short.
# Every quantity has its unit, and paths are relative to this file.
name: iris
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}
line: WR-90                    # what the short slides in: a WR or BJ name, coax, or {a: ..., b: ...}

bench:
  analyzer:
    driver: keysight-pna       # 'vnabench identify ADDRESS' names yours; or auto
    address: "${VNA}"          # a VISA address, here from the environment variable VNA
  stage:
    driver: newport-smc100     # for a micrometer: manual, and no address
    address: "${STAGE}"
    travel: [0 mm, 50 mm]      # it never goes beyond these readings of its own scale
    zero: 0 mm                 # the reading with the short at the device's port 2

calibration:
  method: one-port
  standards:                   # three or more; or name a 'kit' file
    - {name: flush short, kind: short}
    - {name: offset short, kind: short, offset: 9.7 mm}
    - {name: load, kind: load}

procedure:
  kind: sliding-short
  positions: {start: 1 mm, step: 2.5 mm, count: 8}    # or a list, or auto
  delay: 100 ps                # your device's rough one-way delay, for the sign of S21; optional
  # phase: {at: 10 GHz, value: 0 deg}    # the rough phase of S21; surer than a delay
  # measure_short: true        # find the short's own loss and zero, and check the calibration
  # fit_positions: true        # let the sweep correct the errors of the scale

# The intervals include trace noise, from the residuals, and whatever is stated here.
# uncertainty: {standards: 0.002, repeatability: 0.001, position: 5 um, guide_width: 5 um,
#               short: 0.01, zero: 0.05 mm}

# limits:
#   - {parameter: S21, band: [9 GHz, 12 GHz], lower: -3 dB}

simulate:                      # read only under --simulate
  dut: {element: iris, delay: 110 ps}    # a built-in device, or a Touchstone file
  noise: 1e-4
