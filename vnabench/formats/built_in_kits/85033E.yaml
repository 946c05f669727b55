# These coefficients are second-hand. Compare them with the kit's own data sheet.
# A sex is that of the standard; a standard that states none is the same in both.
version: 1
name: 85033E
description: Keysight, 3.5 mm
band: [0 Hz, 9 GHz]
standards:
  - name: male open
    kind: open
    connector: 3.5 mm male
    delay: 29.243 ps
    loss: 2.2 Gohm/s
    c0: 49.433e-15 F
    c1: -310.13e-27 F/Hz
    c2: 23.168e-36 F/Hz^2
    c3: -0.15966e-45 F/Hz^3
  - name: female open
    kind: open
    connector: 3.5 mm female
    delay: 29.243 ps
    loss: 2.3 Gohm/s
    c0: 49.433e-15 F
    c1: -310.13e-27 F/Hz
    c2: 23.168e-36 F/Hz^2
    c3: -0.15966e-45 F/Hz^3
  - name: short
    kind: short
    delay: 31.785 ps
    loss: 2.36 Gohm/s
    l0: 2.0765e-12 H
    l1: -108.54e-24 H/Hz
    l2: 2.1705e-33 H/Hz^2
    l3: -0.01e-42 H/Hz^3
  - {name: load, kind: load}
  - {name: thru, kind: thru}  # flush
