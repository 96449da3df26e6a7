version: 1
name: dimmer
inputs: { rst_n: 1, period: 4, duty: 4 }
outputs: { lamp: 1 }
cores: { timer: {}, pwm: {} }
interconnect:
  - { from: rst_n, to: timer.rst_n }
  - { from: rst_n, to: pwm.rst_n }
  - { from: period, to: timer.period }
  - { from: duty, to: pwm.duty }
  - { from: timer.count, to: pwm.count }
  - { from: timer.tick, to: pwm.tick }
  - { from: pwm.level, to: lamp }
