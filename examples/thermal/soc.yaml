# A made-up chip. The two small accelerators sit side by side and have the highest power density.
version: 1
name: camera
frequency: 25e6
cores:
  cpu:
    inputs: 96
    outputs: 80
    chains: [410, 410, 408, 408, 405, 405, 400, 400]
    leakage: 0.2
    tests:
      scan: { patterns: 620, power: 9 }
      cache: { cycles: 30000, power: 3, resources: [bist] }
  isp: { inputs: 64, outputs: 64, chains: [300, 300, 300, 300, 290, 290], patterns: 480, power: 8, leakage: 0.1 }
  codec:
    { inputs: 48, outputs: 40, chains: [260, 260, 255, 255], patterns: 520, power: [6, 7.5, 7, 5.5], leakage: 0.05 }
  crypto: { inputs: 40, outputs: 40, chains: [220, 220, 220, 220], patterns: 450, power: 6, leakage: 0.05 }
  io: { inputs: 30, outputs: 30, bidirs: 32, chains: [180, 175], patterns: 300, power: 1.5 }
  sram: { cycles: 150000, power: 4, leakage: 0.3, resources: [bist], after: [cpu.cache] }
