# These coefficients are second-hand. Compare them with the kit's own data sheet.
# A sex is that of the standard; a standard that states none is the same in both.
version: 1
name: 85032F
description: Keysight, type N
band: [0 Hz, 9 GHz]
standards:
  - name: male open
    kind: open
    connector: type N male
    delay: 40.856 ps
    loss: 0.93 Gohm/s
    c0: 89.939e-15 F
    c1: 2536.8e-27 F/Hz
    c2: -264.99e-36 F/Hz^2
    c3: 13.4e-45 F/Hz^3
  - name: female open
    kind: open
    connector: type N female
    delay: 41.17 ps
    loss: 0.93 Gohm/s
    c0: 89.939e-15 F
    c1: 2536.8e-27 F/Hz
    c2: -264.99e-36 F/Hz^2
    c3: 13.4e-45 F/Hz^3
  - name: male short
    kind: short
    connector: type N male
    delay: 45.955 ps
    loss: 1.087 Gohm/s
    offset_z0: 49.992 ohm
    l0: 3.3998e-12 H
    l1: -496.4808e-24 H/Hz
    l2: 34.8314e-33 H/Hz^2
    l3: -0.7847e-42 H/Hz^3
  - name: female short
    kind: short
    connector: type N female
    delay: 45.955 ps
    loss: 1.087 Gohm/s
    offset_z0: 49.99 ohm
    l0: 3.3998e-12 H
    l1: -496.4808e-24 H/Hz
    l2: 34.8314e-33 H/Hz^2
    l3: -0.7847e-42 H/Hz^3
  - {name: load, kind: load}
  - {name: thru, kind: thru}  # flush
