# An N-port, pair by pair on two analyser ports.
# Mark a load for each port of the device: each port must keep its own throughout.
# Every quantity has its unit, and paths are relative to this file.
name: hybrid
sweep: {start: 1 GHz, stop: 2 GHz, points: 201, if_bandwidth: 1 kHz}

bench:
  analyzer:
    driver: keysight-pna       # 'vnabench identify ADDRESS' names yours; or auto
    address: "${VNA}"          # a VISA address, here from the environment variable VNA

calibration:
  method: solt                 # or unknown-thru, trl; one-path for a NanoVNA
  standards:                   # put in your kit's figures, or name its file as 'kit'
    - {kind: open, delay: 29.2 ps, c0: 49.4 fF}
    - {kind: short, delay: 31.8 ps}
    - {kind: load}
    - {kind: thru}             # flush; an adapter has its 'delay'

procedure:
  kind: multiport
  ports: 4
  terminations: measure        # or their files, as {1: load1.s1p, ...}
  # solve_terminations: true   # instead: find them from the pairs themselves

# uncertainty: {standards: 0.002, repeatability: 0.001}

# limits:
#   - {parameter: S21, against: S31, quantity: amplitude-balance, lower: -0.5 dB, upper: 0.5 dB}

simulate:                      # read only under --simulate
  dut: hybrid                  # a built-in device, or a Touchstone file
  load_vswr: 1.2
  noise: 1e-4
