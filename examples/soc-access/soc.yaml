version: 1
name: camera
inputs: { pixels: 12, command: 4 }
outputs: { stream: 8 }
cores:
  filter: { inputs: { raw: 12, gain: 4 }, outputs: { clean: 12 }, chains: [120, 118], patterns: 90 }
  meter: { inputs: { image: 12, mode: 4 }, outputs: { gain: 4 }, chains: [64], patterns: 45 }
  transform: { inputs: { image: 12 }, outputs: { bands: 16 }, chains: [200, 200, 196], patterns: 160 }
  coder: { inputs: { bands: 16 }, outputs: { bytes: 8 }, chains: [90, 88], patterns: 110 }
interconnect:
  - { from: pixels, to: filter.raw }
  - { from: command, to: meter.mode }
  - { from: filter.clean, to: meter.image }
  - { from: filter.clean, to: transform.image }
  - { from: meter.gain, to: filter.gain }
  - { from: transform.bands, to: coder.bands }
  - { from: coder.bytes, to: stream }
