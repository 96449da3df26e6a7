/** The built-in stages, by name. Each is loaded only when it runs. */
export const catalogue = {
  command: () => import('./command.js'),
  drc: () => import('./drc.js'),
  import: () => import('./import.js'),
  power: () => import('./power.js'),
  scan: () => import('./scan.js'),
  schedule: () => import('./schedule.js'),
  synthesize: () => import('./synthesize.js'),
  thermal: () => import('./thermal.js'),
};
