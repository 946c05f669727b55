# A reciprocal two-port in waveguide, with no calibration kit: one analyser port, a sliding short
# and a flat plate are all that it takes.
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
    zero: 0 mm                 # the reading with the short at its flange; roughly will do

calibration:
  method: sliding-short        # the plate, then the short itself, on the test port
  fit_line: true               # find the guide's true width and wall loss too

procedure:
  kind: sliding-short          # or one-port
  positions: auto              # or a list, or {start: 1 mm, step: 2.5 mm, count: 8}
  # The readings give S21 only up to its sign. A rough delay suggests it, and a phase settles it.
  delay: 100 ps
  # phase: {at: 10 GHz, value: 0 deg}

# The intervals include trace noise, from the residuals, and whatever is stated here.
# uncertainty: {standards: 0.001, repeatability: 0.001, position: 5 um}    # standards: the plate

# limits:
#   - {parameter: S21, band: [9 GHz, 12 GHz], lower: -3 dB}

simulate:                      # read only under --simulate
  dut: {element: iris, delay: 110 ps}    # a built-in device, or a Touchstone file
  short: {magnitude: 0.985, offset: 0.15 mm}
  noise: 1e-4
