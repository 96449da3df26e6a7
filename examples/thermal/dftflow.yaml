# Both schedules keep to 30 W. Only the second stays under 70 °C: the first one's `expect` shows that it overheats.
version: 1
name: thermal
stages:
  power-limited:
    uses: schedule
    in: { soc: soc.yaml }
    with: { tamWidth: 16, maxPower: 30, effort: fast }
  overheats:
    uses: thermal
    in: { schedule: $power-limited.schedule, floorplan: chip.flp }
    expect: { peakCelsius: "> 70" }
  safe:
    uses: schedule
    in: { soc: soc.yaml, floorplan: chip.flp }
    with: { tamWidth: 16, maxPower: 30, maxTemperature: 70, effort: fast }
  stays-cool:
    uses: thermal
    in: { schedule: $safe.schedule, floorplan: chip.flp }
    with: { maxTemperature: 70 }
