/** The built-in stages, by name. Each is loaded only when it runs. */
export const catalogue = {
  command: () => import('./command.js'),
  import: () => import('./import.js'),
  power: () => import('./power.js'),
  schedule: () => import('./schedule.js'),
  thermal: () => import('./thermal.js'),
};
