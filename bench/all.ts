/** Every benchmark, or the one named with its own arguments: `npm run bench [-- NAME [ARGUMENT...]]`. */
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';

const NAMES = ['trees', 'constraints', 'admission', 'service', 'bounds', 'metrics', 'formats', 'dashboard'];

const [chosen, ...rest] = process.argv.slice(2);
if (chosen !== undefined && !NAMES.includes(chosen)) {
  console.error(`There is no benchmark "${chosen}". Choose from: ${NAMES.join(', ')}.`);
  process.exit(2);
}
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
for (const name of chosen === undefined ? NAMES : [chosen]) {
  console.log(`\n== ${name}`);
  execFileSync(process.execPath, ['--import', 'tsx', `bench/${name}.ts`, ...rest], { stdio: 'inherit' });
}
