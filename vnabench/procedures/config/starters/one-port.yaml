# The reflection of a one-port.
# Every quantity has its unit, and paths are relative to this file.
name: load
sweep:
  start: 100 MHz
  stop: 3 GHz
  points: 201
  if_bandwidth: 1 kHz
  repeats: 2                   # two readings of each sweep show the trace noise

bench:
  analyzer:
    driver: keysight-pna       # 'vnabench identify ADDRESS' names yours; or auto
    address: "${VNA}"          # a VISA address, here from the environment variable VNA

calibration:
  method: one-port
  standards:                   # put in your kit's figures, or name its file as 'kit'
    - {kind: open, delay: 29.2 ps, c0: 49.4 fF}
    - {kind: short, delay: 31.8 ps}
    - {kind: load}

procedure: {kind: one-port}

# uncertainty: {standards: 0.002, repeatability: 0.001}

# limits:
#   - {parameter: S11, quantity: vswr, upper: 1.6}

simulate:                      # read only under --simulate
  dut: mismatch                # a built-in device, or a Touchstone file
  noise: 1e-4
